"""Complex data against real, and the operators of instruments against NumPy."""

import statistics
import subprocess
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

import reference
from benchmarks.bench import Bench, Shape, Summary, name

Values = NDArray[Any]
Pair = tuple[Callable[[], object], Callable[[], object]]


def fields(bench: Bench) -> None:
    """A complex completion against a real one of the same shape, on 2 processes."""
    def solve(truth: Values, rank: int | None) -> Summary:
        seen = np.random.default_rng(2).random(truth.shape) < 0.2
        np.save(bench.data, np.where(seen, truth, np.nan))
        return bench.once(2, *bench.completion(rank))

    for shape, rank, told in [((256, 256, 32), 5, 5), ((256, 256, 32), 5, None),
                              ((512, 512, 64), 10, 10)]:
        truths: list[Values] = [reference.complex_low_rank(shape, rank, seed=1),
                                reference.random_low_rank(shape, rank, seed=1)]
        bench.compare({f"{field} {name(shape)}, rank {told or 'found'}": partial(solve, truth, told)
                       for field, truth in zip(("complex", "real"), truths)}, truths)


def numpy_snapshot(shape: Shape, shift: int) -> Pair:
    """With each slice contiguous, which is fastest."""
    n1, n2, n3 = shape
    mask, x = np.random.default_rng(1).random((2, n3, n2, n1))
    y = np.zeros((n2 + shift * (n3 - 1), n1))
    if shift == 0:
        return partial(np.einsum, "kji,kji->ji", mask, x), lambda: mask * y

    def forward() -> None:
        y[...] = 0
        for k in range(n3):
            y[shift * k:shift * k + n2] += mask[k] * x[k]

    def adjoint() -> None:
        for k in range(n3):
            np.multiply(mask[k], y[shift * k:shift * k + n2], out=x[k])

    return forward, adjoint


def numpy_fourier(shape: Shape, coils: int) -> Pair:
    """Through SciPy's FFT, which is faster than NumPy's own."""
    random = np.random.default_rng(1)
    mask = random.random(shape[::-1]) < 0.25
    x = random.random(shape[::-1]) + 1j
    fft, inverse = (partial(way, norm="ortho") for way in (scipy.fft.fft2, scipy.fft.ifft2))
    if coils == 0:
        return lambda: mask * fft(x), lambda: inverse(x)
    maps = random.random((coils, shape[1], shape[0])) + 1j
    y = maps[:, None] * x
    return (lambda: mask * fft(maps[:, None] * x, overwrite_x=True),
            lambda: np.einsum("cji,ckji->kji", maps.conj(), inverse(y)))


def operators(bench: Bench) -> None:
    """NumPy against snapshot and fourier, and their adjoints, on one core, in a build tree."""
    here, clock = Path(__file__).resolve().parent, bench.scratch / "operator_clock"
    library = Path(bench.program).resolve().parent / "src"
    if not (library / "libtubal.so").exists():
        raise FileNotFoundError("this case needs the program in its build folder")
    subprocess.run(["mpicxx", "-std=c++20", "-I", here.parents[1] / "src", "-o", clock,
                    here / "operator_clock.cpp", f"-L{library}", f"-Wl,-rpath,{library}",
                    "-ltubal"], check=True)
    for kind, shape, extra in [("snapshot", (256, 256, 8), 0), ("snapshot", (256, 256, 28), 2),
                               ("fourier", (256, 256, 24), 0), ("fourier", (190, 90, 70), 0),
                               ("fourier", (128, 128, 24), 8), ("fourier", (512, 512, 8), 0)]:
        printed = subprocess.check_output([clock, kind, *map(str, shape), str(extra)], text=True)
        ways = (numpy_snapshot if kind == "snapshot" else numpy_fourier)(shape, extra)
        theirs = [statistics.median(timeit.repeat(way, number=1, repeat=21)) for way in ways]
        times = [f"{1e3 * other:.2f} ms and {1e3 * ours:.2f} ms, ratio {other / ours:.2f}"
                 for other, ours in zip(theirs, map(float, printed.split()))]
        label = f", {'a shift of' if kind == 'snapshot' else 'coils:'} {extra}" if extra else ""
        print(f"  {kind} {name(shape)}{label}: {times[0]}; adjoint {times[1]}", flush=True)
