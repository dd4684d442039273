"""What every call shares: its arrays, its communicator, and its turn."""

import atexit
import contextlib
import os
import threading
import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _core

Array = NDArray[Any]  # of float64 or complex128
Arguments = TypeVar("Arguments")

# The library keeps its thread count and FFTW its planner for the whole process.
_turn = threading.Lock()
_turn_holder: int | None = None
_leaving_thread: int | None = None


class Operand(NamedTuple):
    """An array as the library reads it: in double precision, with any strides, and NaN in gaps."""

    name: str
    type: str
    values: Array


def operand(name: str, given: object) -> Operand:
    """It shares the memory of `given` where it can."""
    array = np.ma.asanyarray(given)  # type: ignore[no-untyped-call]
    if array.dtype == object and hasattr(given, "convert_dtypes") and hasattr(given, "astype"):
        with contextlib.suppress(TypeError, ValueError):  # pandas' nullable numbers
            array = np.ma.asanyarray(given.astype(float))  # type: ignore[no-untyped-call]
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name}: it must be an array of numbers, but has {array.dtype}")
    values = np.require(np.asarray(array.data), complex if array.dtype.kind == "c" else float, "A")
    if np.ma.is_masked(array):  # type: ignore[no-untyped-call]
        values = np.where(array.mask, np.nan, values)
    return Operand(name, array.dtype.name, values)


def _fingerprint(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.shape, zlib.crc32(value.ravel().data)
    if isinstance(value, dict):
        return _fingerprint(sorted(value.items(), key=lambda item: str(item[0])))
    if isinstance(value, list | tuple):
        return [_fingerprint(item) for item in value]
    return repr(value)


def agreed(comm: Any, prepare: Callable[[], Arguments]) -> Arguments:
    """The prepared arguments. Going on with different ones would hang, or be wrong."""
    if comm is None:
        return prepare()
    if not hasattr(comm, "py2f") or not hasattr(comm, "allgather") or not comm or comm.is_inter:
        raise ValueError("comm must be an intracommunicator of mpi4py")
    if comm.size == 1:
        return prepare()
    try:
        arguments = prepare()
        mine = None, _fingerprint(arguments)
    except (ValueError, TypeError) as error:
        mine = str(error), None  # type: ignore[assignment]
    except BaseException as error:  # an operator's own code may raise anything
        comm.allgather((repr(error), None))
        raise
    everyone = comm.allgather(mine)
    for process, (refusal, _) in enumerate(everyone):
        if refusal is not None:
            is_shared = all(other == everyone[0] for other in everyone)
            raise ValueError(refusal if is_shared else f"on process {process}: {refusal}")
    if any(other != mine for other in everyone):
        raise ValueError("every process of comm must give the same arrays and keys")
    return arguments


@contextlib.contextmanager
def turn(comm: Any) -> Iterator[int | None]:
    """Waits for other threads' calls, and gives the communicator's handle."""
    global _turn_holder
    if _turn_holder == threading.get_ident():
        raise RuntimeError("tubal cannot be called from an operator that it is calling")
    with _turn:
        if _leaving_thread not in (None, threading.get_ident()):
            raise SystemExit
        try:
            _turn_holder = threading.get_ident()
            yield None if comm is None else comm.py2f()
        finally:
            _turn_holder = None


@atexit.register
def _stop_other_threads() -> None:
    """A daemon thread must be out of the library before the interpreter is taken down."""
    global _leaving_thread
    _leaving_thread = threading.get_ident()
    _core.set_leaving(True)
    with _turn:
        _core.set_leaving(False)


def _forget_other_threads() -> None:
    """A forked child has none, so a turn that one of them held would never end."""
    global _turn, _turn_holder
    _turn, _turn_holder = threading.Lock(), None


os.register_at_fork(after_in_child=_forget_other_threads)
