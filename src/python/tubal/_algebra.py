"""The t-algebra, on arrays."""

import operator
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._calls import Array, Operand, agreed, operand, turn


def _default_threads(comm: Any) -> int:
    """As many as NumPy would take, unless processes share the cores."""
    given = os.environ.get("OMP_NUM_THREADS", "")
    if given.isdigit():
        return int(given)
    return _core.count_cores() if comm is None or comm.size == 1 else 1


def _tensors(given: dict[str, ArrayLike]) -> list[Operand]:
    operands = [operand(name, array) for name, array in given.items()]
    for name, _, values in operands:
        if values.ndim < 2:
            raise ValueError(f"{name}: it must have two axes or more, but has shape {values.shape}")
    first, last = operands[0].values.shape, operands[-1].values.shape
    if first[2:] != last[2:]:
        raise ValueError(f"arrays of shapes {first} and {last} have no t-product: tubes differ")
    return operands


def _transform(given: str | ArrayLike, tubes: tuple[int, ...]) -> tuple[str, list[float]]:
    if isinstance(given, str):
        if given not in ("fft", "dct"):
            raise ValueError(f"transform is '{given}', but must be fft, dct or a matrix")
        return given, []
    matrix, length = operand("transform", given).values, int(np.prod(tubes))
    if matrix.shape != (length, length):
        raise ValueError(f"the transform has shape {matrix.shape}, but tubes of length {length} "
                         f"need {(length, length)}")
    if np.iscomplexobj(matrix):
        raise ValueError("the transform must be real")
    return "matrix", matrix.ravel(order="F").tolist()


def _apply(name: str, given: dict[str, ArrayLike], transform: str | ArrayLike, comm: Any,
           threads: int | None, rank: int | None = None, tolerance: float | None = None) -> Any:
    def prepare() -> tuple[list[Operand], str, list[float], int | None, float | None]:
        if rank is not None and tolerance is not None:
            raise ValueError("give rank or tolerance, not both")
        operands = _tensors(given)
        return (operands, *_transform(transform, operands[0].values.shape[2:]),
                None if rank is None else operator.index(rank),
                None if tolerance is None else float(tolerance))

    arguments = agreed(comm, prepare)
    with turn(comm) as handle:
        return _core.algebra(name, *arguments, handle, threads or _default_threads(comm))


def tprod(a: ArrayLike, b: ArrayLike, *, transform: str | ArrayLike = "fft", comm: Any = None,
          threads: int | None = None) -> Array:
    """The t-product: a matrix product of each two slices, after a transform of every tube.

    Parameters
    ----------
    a, b : array_like
        Real or complex, of shapes (n1, n2, n3) and (n2, n4, n3). All axes past the second make the
        tubes, and each is transformed. With none, they are plain matrices.
    transform : "fft", "dct" or array_like
        A matrix Q must be real and orthogonal, and turns a tube t into Q @ t.
    comm : mpi4py.MPI.Comm, optional
        The processes that share the work. Each gives the same arguments, and gets the whole result.
    threads : int, optional
        By default OMP_NUM_THREADS, or else every core, or with `comm` one for each process.

    Returns
    -------
    ndarray
        Of shape (n1, n4, n3).
    """
    product: Array = _apply("tprod", {"a": a, "b": b}, transform, comm, threads)[0]
    return product


def ttranspose(a: ArrayLike, *, transform: str | ArrayLike = "fft", comm: Any = None,
               threads: int | None = None) -> Array:
    """Conjugate and transpose each slice; the FFT also reverses all but the first. See `tprod`."""
    transposed: Array = _apply("ttranspose", {"a": a}, transform, comm, threads)[0]
    return transposed


def tinv(a: ArrayLike, *, transform: str | ArrayLike = "fft", comm: Any = None,
         threads: int | None = None) -> Array:
    """The inverse under the t-product; ValueError if `a` is singular or not square. See `tprod`."""
    inverse: Array = _apply("tinv", {"a": a}, transform, comm, threads)[0]
    return inverse


def tqr(a: ArrayLike, *, transform: str | ArrayLike = "fft", comm: Any = None,
        threads: int | None = None) -> tuple[Array, Array]:
    """The thin t-QR: a = tprod(q, r), with q orthogonal and r upper triangular. See `tprod`."""
    q, r = _apply("tqr", {"a": a}, transform, comm, threads)
    return q, r


def tsvd(a: ArrayLike, rank: int | None = None, *, tolerance: float | None = None,
         transform: str | ArrayLike = "fft", comm: Any = None,
         threads: int | None = None) -> tuple[Array, Array, Array]:
    """The t-SVD: a = tprod(tprod(u, s), ttranspose(v)), with u and v orthogonal and s diagonal.

    Parameters
    ----------
    rank : int, optional
        How many singular tubes to keep; by default all min(n1, n2).
    tolerance : float, optional
        Keep instead the fewest singular values that leave this relative error.
    a, transform, comm, threads
        As in `tprod`.

    Returns
    -------
    u, s, v : ndarray
        Of shapes (n1, r, n3), (r, r, n3) and (n2, r, n3).
    """
    u, s, v = _apply("tsvd", {"a": a}, transform, comm, threads, rank, tolerance)
    return u, s, v


def nuclear_norm(a: ArrayLike, *, transform: str | ArrayLike = "fft", comm: Any = None,
                 threads: int | None = None) -> float:
    """The sum of the transformed slices' singular values, over n3 under the FFT. See `tprod`."""
    return float(_apply("nuclear_norm", {"a": a}, transform, comm, threads))


def spectral_norm(a: ArrayLike, *, transform: str | ArrayLike = "fft", comm: Any = None,
                  threads: int | None = None) -> float:
    """The largest singular value of any transformed slice. See `tprod`."""
    return float(_apply("spectral_norm", {"a": a}, transform, comm, threads))
