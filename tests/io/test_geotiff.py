"""Compares GeoTIFFs and their sidecars with GDAL."""
import struct
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from converting import (fill, launch, on_one_and_three, ramp, read, run, scattered, separate,
                        warnings_of)

gdal = pytest.importorskip("osgeo.gdal")
gdal_array = pytest.importorskip("osgeo.gdal_array")
osr = pytest.importorskip("osgeo.osr")
pytestmark = pytest.mark.usefixtures("in_scratch_folder")
PLACE = (500000.0, 30.0, 0.0, 4100000.0, 0.0, -30.0)
BANDS = np.round(20 + 100 * ramp(32, 48, 4)).astype("u1")
GREY = BANDS[..., 0]
GAPS = scattered(GREY.shape)
SPARSE = ["SPARSE_OK=TRUE", "TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16"]


def make(values, options=(), path="a.tif", no_data=None, scales=(), mask=None, inside="YES",
         crs=None, place=PLACE):
    values = np.atleast_3d(values)
    file = gdal.GetDriverByName("GTiff").Create(
        path, values.shape[1], values.shape[0], values.shape[2],
        gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype), list(options))
    file.SetGeoTransform(place)
    if crs:
        system = osr.SpatialReference()
        system.SetFromUserInput(crs)
        file.SetSpatialRef(system)
    for k in range(values.shape[2]):
        band = file.GetRasterBand(k + 1)
        if no_data is not None:
            band.SetNoDataValue(no_data)
        if scales:
            band.SetScale(scales[k])
            band.SetOffset(-273.15)
        band.WriteArray(values[..., k])
    if mask is not None:
        gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", inside)
        file.CreateMaskBand(gdal.GMF_PER_DATASET)
        file.GetRasterBand(1).GetMaskBand().WriteArray(255 * mask.astype("u1"))
        file.BuildOverviews("NEAREST", [2])
    return path


def stored(path):
    file = gdal.Open(path)
    assert file.GetGeoTransform() == PLACE
    values = file.ReadAsArray()
    return values if values.ndim == 2 else values.transpose(1, 2, 0)


def valid(path):
    file = gdal.Open(path)
    return file.GetRasterBand(1).GetMaskBand().ReadAsArray() > 0


@pytest.mark.parametrize("inside, processes", [("YES", 1), ("NO", 3)])
def test_masks(inside, processes):
    make(GREY * ~GAPS, mask=~GAPS, inside=inside)
    assert_array_equal(read("a.tif", processes)[0], np.where(GAPS, np.nan, GREY))
    assert warnings_of("convert", "a.tif", "b.tif", processes=processes) == ""
    assert_array_equal(stored("b.tif"), GREY * ~GAPS, strict=True)
    assert_array_equal(valid("b.tif"), ~GAPS)
    make(GREY, path="b.tif", mask=~GAPS, inside="NO")
    fill("a.tif", "b.tif", processes=processes)
    assert valid("b.tif").all()
    assert_array_equal(stored("b.tif")[~GAPS], GREY[~GAPS])


def test_a_mask_that_does_not_fit_is_refused(refuses):
    make(GREY[:9], path="a.tif.msk")
    refuses(make(GREY), ".msk: its mask is 9x48")


@pytest.mark.parametrize("layout", ["PIXEL", "BAND"])
def test_a_fourth_band_is_data(layout):
    make(BANDS * ~GAPS[..., None], [f"INTERLEAVE={layout}"], no_data=0)
    assert "band 4" in fill("a.tif", "b.tif")
    assert_array_equal(stored("b.tif")[~GAPS], BANDS[~GAPS])
    assert_allclose(stored("b.tif"), BANDS, atol=5)


@on_one_and_three
def test_true_alpha_marks_gaps_and_stays(processes):
    alpha = np.where(GAPS, 0, np.where(GREY == 30, 128, 255)).astype("u1")
    make(np.dstack([BANDS[..., :3], alpha]))
    assert_array_equal(np.isnan(read("a.tif")[0]), np.dstack([GAPS] * 3))
    assert warnings_of("convert", "a.tif", "b.tif", processes=processes) == ""
    assert_array_equal(stored("b.tif")[..., 3], alpha, strict=True)
    fill("a.tif", "b.tif", processes=processes)
    assert_array_equal(stored("b.tif")[..., 3], np.where(GAPS, 255, alpha))
    assert_array_equal(stored("b.tif")[~GAPS], stored("a.tif")[~GAPS])


@pytest.mark.parametrize("bits, kind", [(1, "u1"), (3, "u1"), (7, "u1"), (11, "u2")])
def test_few_bits_are_not_stretched(bits, kind):
    top = 2**bits - 1
    values = np.where(GAPS, top, GREY % top).astype(kind)
    make(values, [f"NBITS={bits}"], no_data=top)
    assert_array_equal(read("a.tif")[0], np.where(GAPS, np.nan, values))
    warnings_of("convert", "a.tif", "b.tif")
    assert_array_equal(stored("b.tif"), values)


@pytest.mark.parametrize("held, stated, kind, options", [
    (-9999, -9999, "f4", ["NBITS=16"]), (np.finfo("f4").min, -3.40282e38, "f4", []),
    (np.finfo("f4").min, -3.4e38, "f4", []), (np.finfo("f4").min, -3.4028235e38, "f8", []),
    (np.float32(-99.9), -99.9, "f8", [])])
def test_a_marker_that_was_rounded(held, stated, kind, options):
    make(np.where(GAPS, held, GREY).astype(kind), options, no_data=stated)
    assert_array_equal(read("a.tif")[0], np.where(GAPS, np.nan, GREY))


@pytest.mark.parametrize("kind, marker, options", [
    ("i2", -9999, SPARSE), ("f4", np.nan, SPARSE), ("f4", None, SPARSE),
    ("u1", 255, ["SPARSE_OK=TRUE", "BLOCKYSIZE=8", "INTERLEAVE=BAND", "COMPRESS=LZW"])])
def test_sparse_tiles(kind, marker, options):
    values = BANDS[..., :2].astype(kind)
    values[16:] = marker or 0
    found, said = read(make(values, options, no_data=marker))
    assert_array_equal(found[:16], values[:16])
    assert_array_equal(found[16:], np.nan if marker else 0)
    assert ("sparse" in said) == (marker is None)


@pytest.mark.parametrize("kind, options", [("u2", []), ("f8", []), ("i2", ["PROFILE=BASELINE"])])
def test_each_band_has_its_scale(kind, options):
    values = (BANDS[..., :2] * 101.7 * ~GAPS[..., None]).astype(kind)
    make(values, options, no_data=0, scales=(0.02, 0.03))
    assert_allclose(read("a.tif")[0], np.where(values, values * [0.02, 0.03] - 273.15, np.nan))
    fill("a.tif", "b.tif")
    assert_array_equal(stored("b.tif")[~GAPS], values[~GAPS], strict=True)
    file = gdal.Open("b.tif")
    assert file.GetRasterBand(2).GetScale() == 0.03 and valid("b.tif").all()


@pytest.mark.parametrize("marker", ["7", "<=7"])
def test_a_marker_names_a_stored_number(marker):
    make(np.where(GAPS[..., None], 7, BANDS[..., :2]), scales=(0.02, -0.03))
    warnings_of("complete", "a.tif", "-o", "b.tif", f"--data.missing={marker}",
                "--solver.method=plate")
    assert abs(stored("b.tif") - BANDS[..., :2].astype(int)).max() < 4


def test_sidecars_go_along_or_are_named():
    make(GREY, ["PROFILE=BASELINE", "TFW=YES"])
    file = gdal.Open("a.tif")
    file.BuildOverviews("NEAREST", [2])
    file.GetRasterBand(1).ComputeStatistics(False)
    del file
    assert "a.tif.ovr" in warnings_of("convert", "a.tif", "b.tif")
    assert_array_equal(stored("b.tif"), GREY)
    assert "STATISTICS" not in Path("b.tif.aux.xml").read_text()
    Path("a.tif.aux.xml").unlink()
    warnings_of("convert", "a.tif", "b.png")
    assert_array_equal(stored("b.png"), GREY)
    assert Path("b.pgw").exists()
    np.save("nowhere.npy", GREY)
    warnings_of("convert", "nowhere.npy", "b.png")
    assert not Path("b.pgw").exists()


def test_a_lost_georeference_and_an_idle_marker_are_named():
    said = warnings_of("convert", make(GREY, no_data=-9999), "b.png")
    assert "GeoTIFF tags" in said and "no-data" in said


def test_a_palette_stays():
    file = gdal.Open(make(GREY), gdal.GA_Update)
    table = gdal.ColorTable()
    table.SetColorEntry(30, (1, 2, 3, 255))
    file.GetRasterBand(1).SetColorTable(table)
    del file
    warnings_of("convert", "a.tif", "b.tif")
    file = gdal.Open("b.tif")
    assert file.GetRasterBand(1).GetColorTable().GetColorEntry(30) == (1, 2, 3, 255)
    assert_array_equal(stored("b.tif"), GREY)


@on_one_and_three
def test_outliers_keep_the_place_but_not_the_packing(processes):
    values = (1000 + BANDS[..., :2].astype("u2") - 500 * scattered((32, 48, 2), 0.02)).astype("u2")
    separate(make(values, no_data=0, scales=(0.5, 0.5)), "b.tif", "o.tif", processes)
    file = gdal.Open("o.tif")
    assert file.GetRasterBand(1).GetScale() in (None, 1) and valid("o.tif").all()
    assert stored("o.tif").min() < -200
    assert_allclose(stored("o.tif"), (values - stored("b.tif").astype(float)) / 2, atol=0.26)


@pytest.mark.parametrize("bands, processes", [(1, 1), (4, 3)])
def test_a_folder_comes_back_as_it_was(bands, processes):
    Path("in").mkdir()
    frames = {f"day{k}.tif": BANDS[..., :bands].squeeze().astype("i2") * (k + 3) for k in range(3)}
    for k, (name, values) in enumerate(frames.items()):
        holed = values.copy()
        holed[np.roll(GAPS, k, 0)] = -k
        make(holed, path=f"in/{name}", no_data=-k if k else None, inside="NO",
             mask=None if k else ~GAPS)
    fill("in", "out/", processes=processes)
    separate("in", "clean/", "rest/", processes)
    assert sorted(path.name for path in Path("out").iterdir()) == list(frames)
    for k, (name, values) in enumerate(frames.items()):
        kept = ~np.roll(GAPS, k, 0)
        assert_array_equal(stored(f"out/{name}")[kept], values[kept], strict=True)
        assert_allclose(stored(f"out/{name}"), values, atol=60)
        assert stored(f"rest/{name}").dtype.kind == "f"


def test_a_mask_that_is_stored_from_the_south():
    file = gdal.Open(make(~GAPS[::-1] * np.uint8(1), path="m.tif"), gdal.GA_Update)
    file.SetGeoTransform((*PLACE[:3], PLACE[3] - 30 * 32, 0, 30))
    del file
    assert "turned" in fill(make(GREY), "b.npy", "--mask=m.tif", "--output.given=given.npy")
    assert_array_equal(np.isnan(np.load("given.npy")), GAPS)


def test_heights_have_their_scale_in_the_georeference():
    values = (1000 + GREY.astype("i2") - 500 * scattered(GREY.shape, 0.02)).astype("i2")
    make(values, scales=(0.5,), crs="EPSG:32633+5773")
    assert b'role="scale"' not in Path("a.tif").read_bytes()
    assert_allclose(read("a.tif")[0], values * 0.5 - 273.15)
    separate("a.tif", "b.tif", "o.tif")
    clean, rest = gdal.Open("b.tif"), gdal.Open("o.tif")
    assert clean.GetRasterBand(1).GetScale() == 0.5
    assert rest.GetRasterBand(1).GetScale() in (None, 1) and not rest.GetRasterBand(1).GetOffset()
    assert_allclose(stored("o.tif"), (values - stored("b.tif")) / 2, atol=0.26)


def test_a_marker_beside_a_mask_is_named():
    found, said = read(make(GREY, no_data=30, mask=~GAPS))
    assert_array_equal(np.isnan(found), GAPS | (GREY == 30))
    assert "GDAL heeds only the mask" in said


@pytest.mark.parametrize("other", [{"crs": "EPSG:32634"}, {"place": (PLACE[0], 10, *PLACE[2:])}])
def test_another_grid_is_named(other):
    Path("in").mkdir()
    make(GREY, path="in/a.tif", crs="EPSG:32633")
    make(~GAPS * np.uint8(1), path="in/m.tif", **other)
    assert "m.tif lies elsewhere" in read("in")[1]
    assert "coordinates differ" in fill("in/a.tif", "b.npy", "--mask=in/m.tif")


def test_a_mask_is_laid_on_projected_netcdf():
    gdal.Translate("a.nc", make(GREY, crs="EPSG:32633"), format="netCDF")
    with pytest.importorskip("netCDF4").Dataset("a.nc", "a") as file:
        for old, new in ("y", "northing"), ("x", "easting"):
            file.renameDimension(old, new)
            file.renameVariable(old, new)
    make(~GAPS * np.uint8(1), path="m.tif")
    assert "turned" in fill("a.nc:Band1", "b.npy", "--mask=m.tif", "--output.given=given.npy")
    assert_array_equal(np.isnan(np.load("given.npy")), GAPS[::-1])
    make(~GAPS * np.uint8(1), path="m.tif", place=(*PLACE[:3], 0, 0, -30))
    refusal = launch(["complete", "a.nc:Band1", "-o", "b.npy", "--mask=m.tif"], 1)
    assert refusal.returncode == 2 and "both differ" in refusal.stderr


@pytest.mark.parametrize("opaque, written", [(4095, 65535), (255, 255)])
def test_alpha_of_few_bits_stays_opaque(opaque, written):
    make(np.dstack([BANDS[..., :3], opaque * ~GAPS]).astype("u2"),
         ["NBITS=12", "PHOTOMETRIC=RGB", "ALPHA=YES"])
    warnings_of("convert", "a.tif", "b.tif")
    assert_array_equal(stored("b.tif")[..., 3], written * ~GAPS)
    assert_array_equal(read("b.tif")[0], read("a.tif")[0])


def test_alpha_before_the_last_band_is_named():
    found, said = read(make(np.dstack([BANDS, GREY]), ["PHOTOMETRIC=RGB", "ALPHA=YES"]))
    assert found.shape[2] == 5 and "not the last" in said


def test_captions_and_the_meaning_of_colours_stay():
    captions = {"TIFFTAG_DATETIME": "2020:01:02 03:04:05", "TIFFTAG_COPYRIGHT": "CC0"}
    gdal.Open(make(GREY, ["PHOTOMETRIC=MINISWHITE"]), gdal.GA_Update).SetMetadata(captions)
    warnings_of("convert", "a.tif", "b.tif")
    assert captions.items() <= gdal.Open("b.tif").GetMetadata().items()
    assert gdal.Open("b.tif").GetMetadataItem("MINISWHITE", "IMAGE_STRUCTURE") == "YES"
    warnings_of("convert", make(BANDS, ["PHOTOMETRIC=RGB", "ALPHA=PREMULTIPLIED"]), "b.tif")
    extra_samples_are_associated = struct.pack("<HHIH", 338, 3, 1, 1)
    assert extra_samples_are_associated in Path("b.tif").read_bytes()


def test_only_the_replaced_image_s_sidecars_go():
    np.save("nowhere.npy", GREY)
    make(GREY, ["PROFILE=BASELINE", "TFW=YES"])
    for stale in "a.tiff", "b.tif", "b.wld", "b.tif.MSK":
        Path(stale).touch()
    for target in "a.tiff", "b.tif":
        warnings_of("convert", "nowhere.npy", target)
    assert [path.name for path in Path().glob("b.*")] == ["b.tif"]
    make(GREY, ["PROFILE=BASELINE", "TFW=YES"], "c.tif", place=(0, 1, 0, 0, 0, -1))
    assert "another image" in run("c.tif", "a.tiff", 1).stderr
    assert_array_equal(stored("a.tif"), GREY)
