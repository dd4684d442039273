"""The program's solving commands, on arrays."""

import json
import os
import re
import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._calls import Array, agreed, turn
from ._keys import Keys, translate
from ._operators import Operator, described, is_operator

Source = ArrayLike | os.PathLike[str]


class TubalWarning(UserWarning):
    """What the program would print as a warning."""


class Result:
    """The outcome of `complete`, `separate` or `sense`.

    Each field of the program's summary.json is an attribute, such as `status`, `rank`, `gap_rmse`
    and `seconds`.

    Attributes
    ----------
    x : ndarray
        The recovered array, as float64 or complex128 in the input's shape. All NaN if the run
        diverged.
    outliers : ndarray or None
        Of a separation: the input less `x`, and so NaN in the gaps.
    history : dict of ndarray
        The columns of history.csv, with an entry for each iteration.
    summary : dict
        All the fields.
    """

    def __init__(self, summary: dict[str, Any], history: dict[str, Array],
                 tensors: list[Array]) -> None:
        vars(self).update(summary)
        self.summary = summary
        self.history = history
        self.x = tensors[0] if tensors else np.full(summary["shape"], np.nan)
        self.outliers = tensors[1] if len(tensors) > 1 else None

    def __repr__(self) -> str:
        shown = ("status", "method", "rank", "iterations", "outlier_share", "gap_rmse",
                 "expected_rmse")
        fields = [f"{name}={self.summary[name]!r}" for name in shown
                  if self.summary[name] is not None]
        return f"Result(shape={self.x.shape}, {', '.join(fields)})"


def _show(text: str) -> None:
    if sys.stderr is not None:
        print(text, end="", file=sys.stderr, flush=True)


def _progress_style() -> bytes:
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return b"terminal" if is_watched else b"log"


def _run(comm: Any, needed: list[str], arguments: dict[str, tuple[str, Any]],
         keywords: dict[str, Any], a: Any = None) -> Result:
    """`a` is a sensing matrix that is no array."""
    def prepare() -> tuple[Keys, Operator | None]:
        for name in needed:
            if arguments[name][1] is None:
                raise ValueError(f"{name} must be given, but is None")
        keys = translate(arguments, keywords)
        if a is None:
            return keys, None
        if "sensing.matrix" in keys[0] or "sensing.matrix" in keys[1]:
            raise ValueError("sensing.matrix is given twice")
        lengths = re.findall(rb"[\d.]+", keys[0].get("data.shape", b""))
        return keys, described("a", a, tuple(int(float(length)) for length in lengths))

    (texts, arrays), matrix = agreed(comm, prepare)
    if texts.get("run.progress", b"auto") == b"auto":
        texts["run.progress"] = _progress_style()
    with turn(comm) as handle:
        text, history, tensors = _core.run(texts, arrays, matrix, handle, _show)
    summary = json.loads(text)
    if summary["status"] == "interrupted" and "run.time_limit" not in texts:
        raise KeyboardInterrupt  # as on the process that had the signal
    for warning in summary["warnings"]:
        warnings.warn(warning, TubalWarning, stacklevel=3)
    return Result(summary, {name: np.array(values) for name, values in history}, tensors)


def complete(x: Source, mask: Source | None = None, rank: int | None = None, comm: Any = None,
             **keys: Any) -> Result:
    """Fill the gaps in an image, video or array, as `tubal complete` does.

    Parameters
    ----------
    x : array_like or path
        Real or complex, with any number of axes. NaN, infinite and masked entries are gaps. It is
        not changed.
    mask : array_like or path, optional
        True or nonzero where `x` is observed, which is the reverse of a masked array's. One with
        fewer axes applies along the rest. If it and `x` are of xarray or pandas, it is aligned to
        `x` by names and labels, as are `domain`, `truth` and `start`.
    rank : int, optional
        The largest tubal rank. Leave it out for measured data.
    comm : mpi4py.MPI.Comm, optional
        The processes that share the work. Each gives the same arguments, and gets the whole result.
    **keys
        The program's keys: `solver.tube_axis` is `tube_axis`, `solver_tube_axis` or
        `**{"solver.tube_axis": 2}`. Axes count from 1. A key that takes a file takes an array too.

    Returns
    -------
    Result
        With the filled array as `x`, and the error to expect in the gaps as `gap_rmse`.

    Raises
    ------
    ValueError
        For bad input, with the program's message.
    """
    return _run(comm, ["x"], {"x": ("data.input", x), "mask": ("data.mask", mask),
                              "rank": ("solver.rank", rank)}, keys)


def separate(x: Source, mask: Source | None = None, rank: int | None = None, comm: Any = None,
             **keys: Any) -> Result:
    """Split an array into a clean one and outliers, and fill its gaps, as `tubal separate` does.

    The parameters are those of `complete`, but `x` must be real.

    Returns
    -------
    Result
        With the clean array as `x`, the input less that as `outliers`, and their share of the
        observed entries as `outlier_share`.
    """
    return _run(comm, ["x"], {"x": ("data.input", x), "mask": ("data.mask", mask),
                              "rank": ("solver.rank", rank),
                              "separate": ("data.outliers", "separate")}, keys)


def sense(a: Any = None, y: Source | None = None, shape: tuple[int, ...] | None = None,
          rank: int | None = None, comm: Any = None, *, mask: Source | None = None,
          **keys: Any) -> Result:
    """Recover X from the measurements y = a @ X.ravel(order="F"), as `tubal sense` does.

    Parameters
    ----------
    a : array_like, sparse matrix, LinearOperator or path
        The sensing matrix. Anything with `shape`, `matvec` and `rmatvec` will do, if it passes
        `dot_test`. Leave it out where the key `operator` names one, such as "snapshot".
    y : array_like or path
        The measurements: a vector, or the shots of "snapshot", or the k-space of "fourier".
    shape : tuple of int
        Of X. "snapshot", "fourier" and a PyLops operator need none. If it is the `dims` of a PyLops
        operator, then y = a @ X as PyLops has it, in C order.
    mask : array_like or path, optional
        A snapshot's code, or where k-space is measured.
    rank, comm, **keys
        As in `complete`.

    Returns
    -------
    Result
        With X as `x`. It is complex if `a` or `y` is, and always for "fourier". For natural
        data, `expected_rmse` is the error to expect in it, if held-out measurements can tell.
    """
    dims = getattr(a, "dims", ()) if is_operator(a) else ()
    if shape is None and len(dims) > 1:
        shape = tuple(dims)
    if isinstance(y, np.ndarray) and y.shape == getattr(a, "dimsd", None):
        y = y.ravel()
    return _run(comm, ["y"],
                {"a": ("sensing.matrix", None if is_operator(a) else a),
                 "y": ("sensing.measurements", y), "mask": ("sensing.mask", mask),
                 "shape": ("data.shape", shape), "rank": ("solver.rank", rank)},
                keys, a if is_operator(a) else None)
