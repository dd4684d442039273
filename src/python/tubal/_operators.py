"""Sensing matrices that are not dense arrays: sparse ones, and those that only multiply."""

import operator
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _core
from ._calls import Array, turn


@dataclass
class Operator:
    """What the library needs to know of either kind. It gets complex values as pairs of doubles."""

    name: str
    height: int
    width: int
    is_complex: bool
    digest: str

    def pairs(self, values: Any) -> Array:
        dtype = np.complex128 if self.is_complex else np.float64
        return np.ascontiguousarray(values, dtype).view(np.float64)


def _sides(name: str, given: Any) -> tuple[int, int]:
    if len(given.shape) != 2:
        raise ValueError(f"{name}: it must be a matrix, but has shape {given.shape}")
    return operator.index(given.shape[0]), operator.index(given.shape[1])


class _Sparse(Operator):
    def __init__(self, name: str, given: Any) -> None:
        height, width = _sides(name, given)
        listed = given.tocoo()
        super().__init__(name, height, width, np.iscomplexobj(listed.data), "")
        self.rows = np.ascontiguousarray(listed.row, np.int64)
        self.columns = np.ascontiguousarray(listed.col, np.int64)
        self.numbers = self.pairs(listed.data)
        if not len(self.rows) == len(self.columns) == len(listed.data):
            raise ValueError(f"{name}: its rows, columns and values differ in number")
        checksum = 0
        for part in self.rows, self.columns, self.numbers:
            checksum = zlib.crc32(part.data, checksum)
        self.digest = f"{len(self.rows)} entries with hash {checksum:08x}"


def _c_order_dims(name: str, given: Any, shape: tuple[int, ...]) -> tuple[int, ...]:
    """PyLops flattens an array of its own `dims` in C order. Empty if Fortran order will do."""
    dims, wanted = (tuple(n for n in lengths if n != 1)
                    for lengths in (getattr(given, "dims", ()), shape))
    if len(dims) > 1 and dims == wanted and np.prod(dims) == given.shape[1]:
        return dims
    if len(dims) > 1 and wanted and dims not in (wanted, wanted[::-1]):
        raise ValueError(f"{name}: its dims are {given.dims}, but the shape is {shape}")
    return ()


class _Callbacks(Operator):
    def __init__(self, name: str, given: Any, shape: tuple[int, ...]) -> None:
        if not hasattr(given, "rmatvec"):
            raise ValueError(f"{name}: it has matvec, but no rmatvec for its adjoint")
        super().__init__(name, *_sides(name, given), False, "")
        self._given = given
        self._dims = _c_order_dims(name, given, shape) or (self.width,)
        # Only an operator's results show what it is.
        x = np.random.RandomState(1).standard_normal(self.width)
        y = self._called("matvec", self._flattened(x), self.height)
        self.is_complex = np.iscomplexobj(y) or np.dtype(getattr(given, "dtype", None)).kind == "c"
        weights = np.random.RandomState(2).random_sample(self.height)
        self.digest = (f"{self.height}x{self.width} operator that gives "
                       f"{weights @ np.abs(y):.6g} and {weights @ np.abs(y + np.abs(y)):.6g}")

    def _flattened(self, x: Array) -> Array:
        return x.reshape(self._dims, order="F").ravel()

    def _called(self, method: str, vector: Array, length: int) -> Array:
        try:
            result = np.asarray(getattr(self._given, method)(vector))
        except NotImplementedError as error:
            raise ValueError(f"{self.name}: its {method} is not implemented") from error
        if result.size != length or result.dtype.kind not in "biufc":
            raise ValueError(f"{self.name}: its {method} must give {length} numbers, but gave "
                             f"{result.dtype} of shape {result.shape}")
        return result.ravel()

    def _checked(self, method: str, vector: Array, length: int) -> Array:
        result = self._called(method, vector, length)
        if np.iscomplexobj(result) and not self.is_complex:
            raise ValueError(f"{self.name}: its dtype is real, but {method} gave complex values")
        return result

    def _values(self, pairs: Array) -> Array:
        return pairs.view(np.complex128) if self.is_complex else pairs

    def matvec(self, x: Array) -> Array:
        return self.pairs(self._checked("matvec", self._flattened(self._values(x)), self.height))

    def rmatvec(self, y: Array) -> Array:
        x = self._checked("rmatvec", self._values(y), self.width)
        return self.pairs(x.reshape(self._dims).ravel(order="F"))


def is_operator(given: object) -> bool:
    return hasattr(given, "shape") and (hasattr(given, "tocoo") or hasattr(given, "matvec"))


def described(name: str, given: Any, shape: tuple[int, ...] = ()) -> Operator:
    """`shape` is that of the tensor which it measures."""
    return _Sparse(name, given) if hasattr(given, "tocoo") else _Callbacks(name, given, shape)


def dot_test(a: Any, seed: int = 1) -> float:
    """Test an operator's adjoint on a random x and y, as `sense` does before it solves.

    Parameters
    ----------
    a : sparse matrix or LinearOperator
        Anything with `shape`, `matvec` and `rmatvec` will do.

    Returns
    -------
    float
        The difference of <a x, y> and <x, a^H y>, over their expected size. It is near 1e-16 for a
        true adjoint in double precision, and near 1 for a wrong one.
    """
    if not is_operator(a):
        raise ValueError("a: it must be a sparse matrix, or have shape, matvec and rmatvec")
    matrix = described("a", a)
    with turn(None):
        return float(_core.dot_test(matrix, seed))
