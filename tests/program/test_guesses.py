"""What tubal complete guesses of markers and units. No guess may change an observed value."""
from pathlib import Path

import h5py
import netCDF4
import nibabel
import numpy as np
import pytest
import scipy.io
import tifffile
from PIL import Image
from scipy.ndimage import gaussian_filter

from problems import SEPARATE, with_gaps, with_outliers
from program import complete, saved, summary, tubal

RANDOM = np.random.default_rng(6)
KELVIN = 288 + 40 * gaussian_filter(RANDOM.standard_normal((30, 24, 8)), 2)


def alarms():
    return " ".join(warning for warning in summary()["warnings"] if "far outside" in warning)


@pytest.mark.parametrize("values, step, processes", [
    ([-9999], 10**6, 3), ([-999, 32767], 3, 3), ([1e20], 2, 1), ([-1.7e308], 50, 1)])
def test_complete_takes_markers_for_gaps_and_names_them(values, step, processes):
    data = with_gaps(KELVIN)
    for first, value in enumerate(values):
        data.flat[first + 11::step] = value
    x = complete(saved("data.npy", data), "--solver.effort=quick", processes=processes)
    assert abs(x - KELVIN).max() < 3
    key = alarms().split("say so with ")[1].split(", ")[0]
    assert np.array_equal(complete("data.npy", "--solver.effort=quick", "--" + key), x)
    assert not alarms()


def test_markers_are_found_within_a_variable_kept_on_request_and_are_outliers_to_separate():
    data = (5 + RANDOM.standard_normal((80, 4))) * [1, 1e4, 1e-2, 30] - [0, 5e4, 0, 0]
    data[3, 0] = np.nan
    data[[9, 40], 2] = 9999
    assert complete(saved("data.npy", data))[9, 2] < 1 and "data.missing=9999" in alarms()
    assert complete("data.npy", "--data.outliers=none")[9, 2] == 9999 and not alarms()
    tubal(*SEPARATE)
    assert np.load("out.npy")[9, 2] < 1 and summary()["outlier_share"] == pytest.approx(2 / 319)


@pytest.mark.parametrize("share", [1e-3, 0.1])
def test_complete_points_to_separate_for_other_outliers(share):
    complete(saved("data.npy", with_outliers(KELVIN, share, 300)[0]), "--solver.max_iterations=0")
    assert "tubal separate" in alarms()


@pytest.mark.parametrize("data", [
    RANDOM.lognormal(0, 1.5, (40, 40, 9)), RANDOM.standard_t(3, (40, 40, 9)),
    RANDOM.poisson(0.05, (40, 40, 9)), 255.0 * (RANDOM.random((40, 40)) < 0.1),
    np.maximum(0, RANDOM.standard_normal((200, 30)) - 1) ** 2,
    np.c_[np.full(60, 2012), RANDOM.standard_normal((60, 3))],
    0.01 * RANDOM.standard_normal(KELVIN.shape) + 100 * (KELVIN > 290)],
    ids=["lognormal", "t", "counts", "binary", "rain", "year", "object"])
def test_ordinary_data_raises_no_alarm(data):
    complete(saved("data.npy", with_gaps(data)), "--solver.max_iterations=0")
    assert not alarms()


@pytest.mark.parametrize("value", [0, 4095])
def test_an_odd_value_that_is_no_customary_marker_is_kept_and_named(value, processes):
    data = with_gaps(KELVIN)
    data.flat[11::97] = value
    x = complete(saved("data.npy", data), "--solver.effort=quick", processes=processes)
    assert np.all(x.flat[11::97] == value)
    assert "kept as data" in alarms() and f"data.missing={value}" in alarms()


def test_white_in_a_dark_picture_is_no_marker():
    pixels = RANDOM.integers(5, 15, (30, 30), np.uint8)
    pixels[4:7, 9] = 255
    Image.fromarray(pixels).save("in.png")
    x = complete("in.png", "--mask", saved("mask.npy", np.eye(30) == 0), "--solver.effort=quick")
    assert np.all(x[4:7, 9] == 255)


def test_one_column_s_marker_is_data_in_another():
    data = np.c_[np.arange(800, 1100), RANDOM.normal(50, 5, 300), np.full(300, -9999),
                 999 * (RANDOM.random(300) < 0.5)]
    data[::25, 1] = 999
    changed = complete(saved("data.npy", data), "--solver.effort=quick") != data
    assert changed.sum(axis=0).tolist() == [0, 12, 300, 0]
    assert "data.missing" not in alarms()


@pytest.mark.parametrize("columns, suffix", [(20, "npy"), (120, "npy"), (20, "csv")])
def test_one_large_column_does_not_spill_into_the_rest(columns, suffix):
    random = np.random.default_rng(columns)
    answers = np.round(3 + random.normal(size=(150, 1)) + random.normal(0, 0.6, (150, columns)))
    data = with_gaps(np.c_[random.lognormal(10, 1.2, 150), answers.clip(1, 5)], 0.9)
    np.savetxt("data.csv", data, delimiter=",")
    saved("data.npy", data)
    x = complete(f"data.{suffix}", "--solver.effort=quick")
    assert summary()["variable_axis"] == 2 and x[:, 1:].max() < 7


def test_a_table_s_rows_are_never_its_variables():
    data = with_gaps(RANDOM.normal(5, 1, (6, 40)) * 30.0 ** np.arange(6)[:, None], 0.9)
    np.savetxt("data.csv", data, delimiter=",")
    for source, is_by_rows in ("data.csv", False), (saved("data.npy", data), True):
        complete(source, "--solver.effort=quick")
        assert (summary()["variable_axis"] == 1) == is_by_rows


DISTRIBUTIONS = {
    "zeros": lambda r, shape: (r.random(shape) < 0.1) * r.gamma(0.7, 30, shape),
    "two states": lambda r, shape: ((r.random(shape) < r.uniform(0.05, 0.95))
                                    * r.normal(200, 1, shape)),
    "two values": lambda r, shape: r.choice([0, r.choice([1, 99, 255])], shape),
    "heavy tails": lambda r, shape: r.lognormal(2, 2, shape),
    "both tails": lambda r, shape: 10 * r.standard_t(1.5, shape),
    "saturated": lambda r, shape: np.where(r.random(shape) < 0.03, 250, r.poisson(9, shape)),
    "mixed units": lambda r, shape: r.normal(3, 1, shape) * 10.0 ** r.integers(-2, 3, shape[-1])}
# Each format, with the types and the numbers of axes that it can hold.
FORMATS = {
    "npy": (["f8", "f4", ">f4", "i2", "u1", "i8"], [1, 2, 3, 4]), "npz": (["f8", "u2"], [2, 3]),
    "h5": (["f8", "f4", "i2"], [1, 3]), "mat": (["f8", "f4", "u1"], [2, 3]),
    "nc": (["f8", ">f4", "i2", ">i4", "u1"], [1, 2, 3]), "nii": (["f4", "i2", "u1"], [3, 4]),
    "tif": (["f4", "u2", "u1"], [2]), "png": (["u1"], [2]), "csv": (["f8", "i8"], [2])}


def write(path, x):
    def netcdf():
        with netCDF4.Dataset(path, "w") as file:
            axes = [file.createDimension(*axis) for axis in zip("abcd", x.shape)]
            endian = "big" if x.dtype.byteorder == ">" else "native"
            file.createVariable("x", x.dtype, axes, endian=endian)[:] = x

    def hdf5():
        with h5py.File(path, "w") as file:
            file["x"] = x

    {"npy": lambda: np.save(path, x), "npz": lambda: np.savez(path, x=x), "h5": hdf5, "nc": netcdf,
     "mat": lambda: scipy.io.savemat(path, {"x": x}), "tif": lambda: tifffile.imwrite(path, x),
     "nii": lambda: nibabel.Nifti1Image(x, np.eye(4)).to_filename(path),
     "png": lambda: Image.fromarray(x).save(path),
     "csv": lambda: np.savetxt(path, x, "%.17g", ",")}[path.suffix[1:]]()


@pytest.mark.parametrize("seed", range(len(FORMATS) * len(DISTRIBUTIONS)))
def test_observed_values_come_back_unchanged(seed):
    random = np.random.default_rng(seed)
    suffix = list(FORMATS)[seed % len(FORMATS)]
    kind, axes = (random.choice(choices) for choices in FORMATS[suffix])
    shape = tuple(random.permutation([[400], [60, 7], [14, 11, 5], [9, 8, 3, 4]][axes - 1]))
    x = list(DISTRIBUTIONS.values())[seed % len(DISTRIBUTIONS)](random, shape)
    if np.dtype(kind).kind != "f":  # short of the type's ends, which are customary markers
        x = np.round(x).clip(max(np.iinfo(kind).min, -30000), min(np.iinfo(kind).max, 30000))
    x = np.asarray(x, kind, order=random.choice(["C", "F"]))
    write(Path(f"in.{suffix}"), x)
    seen = random.random(shape) < 0.85
    tubal("complete", f"in.{suffix}", "--mask", saved("mask.npy", seen), "-o", f"out.{suffix}",
          "--solver.effort=quick", f"--solver.tube_axis={random.integers(1, max(axes, 3) + 1)}",
          processes=1 + seed % 2)
    tubal("convert", f"out.{suffix}", "back.npy")
    back = np.load("back.npy").reshape(shape)
    assert np.isfinite(back).all() and np.array_equal(back[seen], x[seen])
