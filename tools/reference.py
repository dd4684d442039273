"""The algebra, operators and plainer solvers in NumPy, sharing no code with the program.

The tests compare the program with it iterate by iterate, and the benchmark times it as a baseline.
"""

from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np
import scipy.fft
import scipy.sparse.linalg
from numpy.typing import NDArray

Array = NDArray[np.float64]
Complex = NDArray[np.complex128]
Gradient = Callable[[Array], Array]


def t_product(a: Array, b: Array) -> Array:
    """Through BLAS, which needs each slice contiguous."""
    left, right = (np.ascontiguousarray(np.moveaxis(np.fft.rfft(x), 2, 0)) for x in (a, b))
    return np.fft.irfft(np.moveaxis(left @ right, 0, 2), n=a.shape[2])


def t_svd(x: Array, rank: int) -> list[Array]:
    """U, the tubes of S, and the transpose of V."""
    u, s, vh = np.linalg.svd(np.moveaxis(np.fft.rfft(x), 2, 0), full_matrices=False)
    return [np.fft.irfft(np.moveaxis(part, 0, -1), n=x.shape[2])
            for part in (u[:, :, :rank], s[:, :rank], vh[:, :rank])]


def hard_threshold(x: Array, rank: int) -> Array:
    """H_r: the leading singular triplets of each distinct Fourier slice."""
    slices = np.moveaxis(np.fft.rfft(x, axis=2), 2, 0)
    u, s, vh = np.linalg.svd(slices, full_matrices=False)
    kept = (u[:, :, :rank] * s[:, None, :rank]) @ vh[:, :rank, :]
    return np.fft.irfft(np.moveaxis(kept, 0, 2), n=x.shape[2], axis=2)


def random_low_rank(shape: tuple[int, int, int], rank: int, seed: int) -> Array:
    """The t-product of two Gaussian tensors."""
    n1, n2, n3 = shape
    random = np.random.default_rng(seed)
    left = np.fft.rfft(random.standard_normal((n3, n1, rank)), axis=0)
    right = np.fft.rfft(random.standard_normal((n3, rank, n2)), axis=0)
    return np.ascontiguousarray(np.moveaxis(np.fft.irfft(left @ right, n=n3, axis=0), 0, 2))


def complex_threshold(x: Complex, rank: int) -> Complex:
    """H_r where no Fourier slice mirrors another."""
    u, s, vh = np.linalg.svd(np.moveaxis(np.fft.fft(x), 2, 0), full_matrices=False)
    return np.fft.ifft(np.moveaxis((u[:, :, :rank] * s[:, None, :rank]) @ vh[:, :rank], 0, 2))


def complex_low_rank(shape: tuple[int, int, int], rank: int, seed: int) -> Complex:
    n1, n2, n3 = shape
    random = np.random.default_rng(seed)
    left, right = (random.standard_normal((n3, *sides, 2)) @ [1, 1j]
                   for sides in ((n1, rank), (rank, n2)))
    return np.ascontiguousarray(np.fft.ifft(np.moveaxis(left @ right, 0, 2)))


def snapshot(x: Array, mask: Array, shift: int = 0) -> Array:
    """The shots of a coded camera, along the third axis."""
    n1, n2, frames = mask.shape
    y = np.zeros((n1, n2 + shift * (frames - 1), x.shape[2] // frames), x.dtype)
    for k in range(x.shape[2]):
        first = shift * (k % frames)
        y[:, first:first + n2, k // frames] += mask[..., k % frames] * x[..., k]
    return y


def k_space(x: Complex, is_centred: bool = False) -> Complex:
    """The unitary FFT along the first two axes."""
    if is_centred:
        return np.fft.fftshift(k_space(np.fft.ifftshift(x, (0, 1))), (0, 1))
    return np.fft.fft2(x, axes=(0, 1), norm="ortho")


def completion_gradient(data: Array) -> Gradient:
    """Of |P(X - Y)|^2 / 2, where NaN marks what is missing."""
    missing = np.isnan(data)
    return lambda x: np.where(missing, 0.0, x - data)


def sensing_gradient(matrix: Array, y: Array) -> Gradient:
    """Of |A vec(X) - y|^2 / (2M)."""

    def gradient(x: Array) -> Array:
        flat: Array = matrix.T @ (matrix @ x.ravel(order="F") - y) / len(y)
        return flat.reshape(x.shape, order="F")

    return gradient


def istht(gradient: Gradient, shape: tuple[int, ...], rank: int, step: float) -> Iterator[Array]:
    """Yield the iterates, without end."""
    x = np.zeros(shape)
    while True:
        x = hard_threshold(x - step * gradient(x), rank)
        yield x


def aistht(gradient: Gradient, shape: tuple[int, ...], rank: int, step: float) -> Iterator[Array]:
    """Yield the iterates, without end."""
    x = previous = np.zeros(shape)
    lam = 1.0
    while True:
        next_lam = (1 + np.sqrt(1 + 4 * lam**2)) / 2
        weight = (1 - lam) / next_lam
        stepped = x - step * gradient(x)
        x = hard_threshold((1 - weight) * stepped + weight * previous, rank)
        previous, lam = stepped, next_lam
        yield x


def soft_threshold(x: Array, threshold: float) -> Array:
    """Takes `threshold` off the singular values of each Fourier slice."""
    u, s, vh = np.linalg.svd(np.moveaxis(np.fft.rfft(x, axis=2), 2, 0), full_matrices=False)
    kept = (u * np.maximum(s - threshold, 0)[:, None, :]) @ vh
    return np.fft.irfft(np.moveaxis(kept, 0, 2), n=x.shape[2], axis=2)


def least_nuclear_norm(data: Array, iterations: int = 3000) -> Array:
    """Of the tensors that match the data where it is not NaN, by Douglas-Rachford splitting."""
    z = np.nan_to_num(data)
    threshold = 0.02 * float(np.linalg.norm(z))
    for _ in range(iterations):
        x = np.where(np.isnan(data), z, data)
        z = z + soft_threshold(2 * x - z, threshold) - x
    return np.where(np.isnan(data), z, data)


def rpca(data: Array, iterations: int = 300) -> Array:
    """L of min |L|_TNN + lambda |S|_1, with L + S = data where that is not NaN, by ADMM."""
    seen = ~np.isnan(data)
    y = np.where(seen, data, 0.0)
    weight = seen / np.sqrt(seen.mean() * max(y.shape[:2]) * y.shape[2])
    low, sparse, dual = (np.zeros(y.shape) for _ in range(3))
    penalty = 0.1 / float(np.linalg.norm(y))
    for _ in range(iterations):
        low = soft_threshold(y - sparse - dual / penalty, 1 / penalty)
        rest = y - low - dual / penalty
        sparse = np.sign(rest) * np.maximum(np.abs(rest) - weight / penalty, 0)
        dual = dual + penalty * (low + sparse - y)
        penalty *= 1.07
    return np.asarray(low)


def ctv(data: Array, start: Array, steps: int) -> Array:
    """The filler ctv on a picture, with its differences, SVDs and linear solves written out."""
    seen = ~np.isnan(data)
    relaxation, rate = 1.8, 0.88

    def along(axis: int, matrix: Array, x: Array) -> Array:
        return np.moveaxis(np.tensordot(matrix, x, (1, axis)), 0, axis)

    def shrink(x: Array, basis: Array, threshold: float) -> Array:
        u, s, vh = np.linalg.svd(np.moveaxis(along(2, basis, x), 2, 0), full_matrices=False)
        s = s * (s**2 / (s**2 + threshold**2))**2
        return along(2, basis.T, np.moveaxis(u * s[:, None] @ vh, 0, 2))

    # D along each axis, and the transform of its tubes, which is by sines for differences.
    d = [weight * np.diff(np.eye(n), axis=0) for n, weight in zip(data.shape, (1, 1, 0.5))]
    cosines = scipy.fft.dct(np.eye(data.shape[2]), norm="ortho", axis=0)
    bases = [cosines, cosines, scipy.fft.dst(np.eye(data.shape[2] - 1), 1, norm="ortho")]
    laplacian = reduce(scipy.sparse.kronsum, [part.T @ part for part in reversed(d)])
    solve = scipy.sparse.linalg.factorized((scipy.sparse.eye(data.size) + laplacian).tocsc())

    x, data_dual = start, np.zeros(data.shape)
    duals = [np.zeros_like(along(a, d[a], x)) for a in range(3)]
    roughness = np.sqrt(x.ravel() @ laplacian @ x.ravel() / (3 * x.size))
    threshold = 0.8 / seen.mean() * roughness * np.sqrt(data.shape[:2]).sum()
    for _ in range(steps):
        for a in range(3):
            dx = along(a, d[a], x)
            duals[a] += dx + relaxation * (shrink(dx - duals[a], bases[a], threshold) - dx)
        for _ in range(2):
            data_dual += x + relaxation * np.where(seen, data - x, 0)
            side = data_dual + sum(along(a, d[a].T, duals[a]) for a in range(3))
            x = solve(side.ravel()).reshape(data.shape)
            data_dual -= x
        duals = [rate * (duals[a] - along(a, d[a], x)) for a in range(3)]
        data_dual, threshold = rate * data_dual, rate * threshold
    return np.where(seen, data, x)


def relative_error(x: Array, truth: Array) -> float:
    return float(np.linalg.norm(x - truth) / np.linalg.norm(truth))
