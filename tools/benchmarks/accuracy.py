"""How well `complete` and `separate` do on public data with no options, on 2 processes."""

import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt
from skimage.restoration import inpaint_biharmonic

from benchmarks.bench import Bench, Summary
from benchmarks.public_data import PublicData
from reference import Array

Mask = NDArray[np.bool_]


def uniform(shape: tuple[int, ...], seed: int) -> Array:
    """NumPy's older generator, whose stream is frozen; the peers saw these very draws."""
    return np.random.RandomState(seed).random_sample(shape)


def box(x: Array, *sides: slice) -> Mask:
    gaps = np.zeros(x.shape, bool)
    gaps[sides] = True
    return gaps


def solve(bench: Bench, command: str, given: Array, *keys: str) -> tuple[Array, Summary]:
    np.save(bench.data, given)
    summary = bench.once(2, command, str(bench.data), "-o", str(bench.result), *keys)
    return np.load(bench.result), summary


def psnr(x: Array, truth: Array) -> float:
    return float(-10 * np.log10(np.square(x.clip(0, 1) - truth).mean()))


def seconds(summary: Summary) -> str:
    return f"{summary['seconds']['process']:.1f} s"


def fills(bench: Bench) -> None:
    """PSNR of complete, by default and when quick, on pictures, video and counts."""
    public = PublicData(bench.public_folder())
    facade, chelsea = public.picture("facade.bmp"), public.picture("chelsea.png")
    hall, metro = public.hall(), public.metro()
    for label, truth, gaps in [
        ("facade, a hole", facade, box(facade, slice(88, 168), slice(88, 168))),
        ("facade, 90% of the entries", facade, uniform(facade.shape, 1) >= 0.1),
        ("chelsea, 70% of the pixels", chelsea, uniform((*chelsea.shape[:2], 1), 2) >= 0.3),
        ("hall, 90% of the entries", hall, uniform(hall.shape, 3) >= 0.1),
        ("metro, 30% of the entries", metro / metro.max(), uniform(metro.shape, 1000) <= 0.3),
    ]:
        scores = []
        for effort in "normal", "quick":
            x, summary = solve(bench, "complete", np.where(gaps, np.nan, truth),
                               f"--solver.effort={effort}")
            scores.append(f"{effort} {psnr(x, truth):.2f} dB, {seconds(summary)}")
        print(f"  {label}: {'; '.join(scores)}", flush=True)


def splits(bench: Bench) -> None:
    """PSNR of separate, with a share of the entries replaced by uniform values."""
    public = PublicData(bench.public_folder())
    for label, truth in [("facade", public.picture("facade.bmp")),
                         ("chelsea", public.picture("chelsea.png")), ("hall", public.hall())]:
        for share in 0.1, 0.3:
            hit, values = np.split(uniform((2 * truth.size,), 5), 2)
            given = truth.copy()
            np.place(given, hit.reshape(truth.shape) < share, values)
            x, summary = solve(bench, "separate", given)
            print(f"  {label}, {share:.0%}: {psnr(x, truth):.2f} dB, against "
                  f"{psnr(given, truth):.2f} as given, {seconds(summary)}", flush=True)


def interpolated(line: Array) -> Array:
    known = np.flatnonzero(np.isfinite(line))
    return np.asarray(np.interp(range(len(line)), known, line[known])) if len(known) else line


def trivial_fills(given: Array) -> Iterator[tuple[str, Array]]:
    """Each may leave NaN, where it has nothing to go by."""
    gaps = np.isnan(given)
    for axis in range(given.ndim):
        with warnings.catch_warnings(action="ignore"):
            means = np.nanmean(given, axis, keepdims=True)
        yield f"means along axis {axis + 1}", means
        yield f"lines along axis {axis + 1}", np.apply_along_axis(interpolated, axis, given)
    yield "the nearest entry", given[tuple(distance_transform_edt(gaps, return_indices=True)[1])]
    if given.ndim == 3 and not gaps.all(axis=(0, 1)).any():
        filled = given.copy()
        for k in np.flatnonzero(gaps.any(axis=(0, 1))):
            plane = np.ascontiguousarray(given[..., k])  # scikit-image crashes on another order
            filled[..., k] = inpaint_biharmonic(np.nan_to_num(plane), np.isnan(plane))
        yield "biharmonic inpainting", filled


def gap_cases(public: PublicData) -> Iterator[tuple[str, Array, Mask]]:
    """Each with its truth and its gaps. A table's label starts with that word."""
    every = slice(None)
    camera = public.picture("camera.png")[200:456, 100:356]
    yield "camera, a band", camera, box(camera, slice(100, 112))
    yield "camera, a border", camera, box(camera, every, slice(0, 10))
    blocks = np.kron(uniform((16, 16, 1), 1) < 0.08, np.ones((16, 16, 1), bool))
    yield "peppers, blocks", public.picture("peppers.bmp"), blocks
    height = public.weather("z")
    yield "pressure height, a box", height, box(height, slice(30, 60), slice(90, 140))
    winds = public.weather("u")
    yield "wind, columns", winds, uniform((1, winds.shape[1], 1), 2) < 0.4
    cube = public.spectral_cube()[40:, 40:, :90]
    yield "spectra, five bands", cube, box(cube, every, every, slice(45, 50))
    yield "spectra, stripes", cube, uniform((60, 1, 90), 3) < 0.15
    video = public.hall()[:80, 60:160, :30]
    yield "hall, two frames", video, box(video, every, every, slice(20, 22))
    metro = public.metro()
    yield "metro, days of stations", metro, uniform((80, 1, 25), 4) < 0.2
    yield "metro, times of all stations", metro, uniform((1, 108, 25), 5) < 0.2
    hourly = public.table("seattle-temps.csv", range(1, 2))[:8640]
    yield "temperature, outages of two days", hourly, np.repeat(uniform((180,), 6) < 0.1, 48)
    loads = public.table("ETTh1.csv", range(1, 8))[:4800]
    yield "table of loads, outages", loads, np.repeat(uniform((400, 7), 7) < 0.1, 12, axis=0)
    wines = public.table("wine_data.csv", range(13))
    yield "table of wines, entries", wines, uniform(wines.shape, 8) < 0.15


def trivial(bench: Bench) -> None:
    """The RMSE of complete in the gaps, over that of the best trivial fill."""
    ratios = []
    for label, truth, gaps in gap_cases(PublicData(bench.public_folder())):
        given = np.where(gaps, np.nan, truth)
        x, summary = solve(bench, "complete", given)
        is_table = label.startswith("table")
        errors: dict[str, float] = {}
        for name, fill in [("ours", x), *trivial_fills(given)]:
            error = np.where(np.isnan(fill), np.nanmean(given), fill) - truth
            error /= truth.std(axis=0) if is_table else 1
            errors[name] = np.sqrt(np.square(error[np.isnan(given)]).mean())
        ours = errors.pop("ours")
        best = min(errors, key=lambda name: errors[name])
        ratios.append(ours / errors[best])
        estimate = "" if is_table else f"; gap_rmse is {summary['gap_rmse'] / ours:.2f} of it"
        print(f"  {label}: {ratios[-1]:.3f} of {best}{estimate}", flush=True)
    print(f"  geometric mean {np.exp(np.log(ratios).mean()):.3f}, worst {max(ratios):.2f}")
