"""Masks as people draw them, markers, and filled files in their own formats."""
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter

from program import tubal

ROWS, COLUMNS = np.mgrid[:40, :48]
PHOTO = (40 + 2 * ROWS + COLUMNS).astype("u1")
CUBE = 280 + np.einsum("i,j,k->ijk", *(1 + np.arange(n) / n for n in (6, 9, 7)))


def strokes():
    drawn = Image.new("L", (48, 40), 255)
    ImageDraw.Draw(drawn).line([3, 5, 44, 33], fill=0, width=3)
    return drawn


SCRATCH = np.array(strokes()) == 0


def gaps_seen(data, *keys, processes=1):
    """Where the solver is told that the gaps are, and the warnings."""
    run = tubal("complete", data, "-o", "x.npy", "--rank=1", "--output.given=given.npy", *keys,
                processes=processes)
    return np.isnan(np.load("given.npy")), run.stderr


@pytest.mark.parametrize("name, marks", [("lossy.jpg", "observed"), ("soft.png", "observed"),
                                         ("layer.png", "missing")])
def test_a_drawn_mask_covers_the_scratch_and_little_else(name, marks):
    soft = strokes().filter(ImageFilter.GaussianBlur(0.5))
    layer = Image.merge("LA", [Image.new("L", soft.size), soft.point(lambda level: 255 - level)])
    {"lossy.jpg": strokes(), "soft.png": soft, "layer.png": layer}[name].save(name)
    Image.fromarray(PHOTO).save("photo.png")
    gaps, _ = gaps_seen("photo.png", "--mask", name, f"--data.mask_marks={marks}", processes=2)
    assert gaps[SCRATCH].all() and gaps.mean() < 0.2
    assert name == "lossy.jpg" or np.array_equal(gaps, np.array(soft) < 255)


def test_only_an_inverted_mask_is_called_so():
    Image.fromarray(PHOTO).save("photo.png")
    strokes().save("mask.png")
    assert "inverted" not in gaps_seen("photo.png", "--mask=mask.png")[1]
    assert "data.mask_marks=observed" in gaps_seen("photo.png", "--mask=mask.png",
                                                   "--data.mask_marks=missing")[1]


@pytest.mark.parametrize("axes, keys", [((1, 2), []), ((0, 2), ["--data.mask_axes=1+3"])])
def test_a_smaller_mask_lies_along_its_axes(axes, keys):
    shape = [length if axis in axes else 1 for axis, length in enumerate(CUBE.shape)]
    seen = np.random.default_rng(1).random(shape) < 0.9
    np.save("cube.npy", CUBE)
    np.save("mask.npy", seen.squeeze())
    gaps, _ = gaps_seen("cube.npy", "--mask=mask.npy", *keys, processes=3)
    assert np.array_equal(gaps, np.broadcast_to(~seen, CUBE.shape))


def test_a_picture_keeps_its_alpha():
    alpha = (5 * COLUMNS).astype("u1")
    Image.fromarray(np.dstack([PHOTO] * 3 + [alpha])).save("logo.png")
    strokes().save("mask.png")
    tubal("complete", "logo.png", "--mask=mask.png", "--rank=2", "-o", "x.png", processes=2)
    assert np.array_equal(np.array(Image.open("x.png"))[..., 3], alpha)


def test_a_list_of_markers_matches_floats_as_they_are_printed():
    given = CUBE.astype("f4")
    given[0, 0, :2] = np.finfo("f4").min, -999.9
    np.save("cube.npy", given)
    assert gaps_seen("cube.npy", "--data.missing=-3.4028235e+38,-999.9")[0].sum() == 2


def test_a_filled_netcdf_file_keeps_its_packing_and_its_land():
    netcdf = pytest.importorskip("netCDF4")
    land = np.arange(63).reshape(9, 7) < 3
    clouds = np.random.default_rng(1).random(CUBE.shape) < 0.2
    clouds[-1, -1, -1] = True  # the warmest, which is past the valid range
    np.save("sea.npy", ~land)
    with netcdf.Dataset("in.nc", "w") as file:
        for name, length in zip(("time", "lat", "lon"), CUBE.shape):
            file.createVariable(file.createDimension(name, length).name, "f4", name)[:] = 7
        sea = file.createVariable("sst", "i2", ("time", "lat", "lon"), fill_value=-1)
        sea.setncatts({"scale_factor": 0.01, "add_offset": 280, "valid_max": np.int16(620)})
        sea[:] = np.ma.masked_array(CUBE, clouds | land)
    run = tubal("complete", "in.nc", "--data.domain=sea.npy", "-o", "x.nc", "--solver.effort=quick",
                processes=2)
    filled = netcdf.Dataset("x.nc")
    assert np.array_equal(filled["sst"][:].mask, np.broadcast_to(land, CUBE.shape))
    assert abs(filled["sst"][:] - CUBE).max() < 0.3
    assert filled["lat"][0] == 7 and "clamped" in run.stderr


def test_a_filled_table_changes_only_its_gaps():
    rows = [[f"day {i}", f"{i + 1:.2f}", f'"{2 * i + 2}"', "sun"] for i in range(12)]
    rows[4][1] = "NA"
    Path("in.csv").write_text("when,a,b,sky\n" + "".join(",".join(row) + "\n" for row in rows))
    tubal("complete", "in.csv", "--rank=1", "-o", "x.csv")
    filled = [line.split(",") for line in Path("x.csv").read_text().splitlines()[1:]]
    assert float(filled[4][1]) == pytest.approx(5)
    filled[4][1] = "NA"
    assert filled == rows
