"""NetCDF's conventions, and the faults of its library."""
import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from converting import fill, on_one_and_three, ramp, read, scattered, separate, warnings_of

netCDF4 = pytest.importorskip("netCDF4")
pytestmark = pytest.mark.usefixtures("in_scratch_folder")
FIELD = 280 + 10 * ramp(6, 14, 12)
GAPS = scattered(FIELD.shape)
NAN = np.nan


def make(values, attributes, form="NETCDF4", **options):
    with netCDF4.Dataset("a.nc", "w", format=form) as file:
        names = ("time", "lat", "lon")[-values.ndim:]
        for name, length in zip(names, values.shape):
            file.createDimension(name, None if name == "time" else length)
            file.createVariable(name, "f8", (name,))[:] = 10 + np.arange(length)
        variable = file.createVariable("v", values.dtype, names,
                                       fill_value=attributes.get("_FillValue"), **options)
        variable.set_auto_maskandscale(False)
        variable[:] = values
        variable.setncatts({k: v for k, v in attributes.items() if k != "_FillValue"})
    return "a.nc:v"


def stored(path, name="v"):
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return file[name][:]


HALVES = {"scale_factor": np.float32(0.5), "add_offset": np.float32(0)}


@pytest.mark.parametrize("container", ["NetCDF", "HDF5"])
@pytest.mark.parametrize("values, attributes, expected, named", [
    (np.uint8([0, 255]), {}, [0, 255], None),
    (np.int8([-127, 3]), {}, [-127, 3], None),
    (np.int8([5, -6, -2]), {"valid_range": np.int16([0, 250])}, [5, 250, NAN], None),
    (np.int8([5, -6, -2]), {"valid_range": np.int8([0, -6])}, [5, 250, NAN], None),
    (np.int8([5, -1]), {"valid_max": np.int32(255)}, [5, 255], "read as uint8"),
    (np.int16([5, -13]), {"valid_max": np.int32(40000)}, [5, -13], "read as int16"),
    (np.int16([105, 210]), {**HALVES, "missing_value": 105.0}, [NAN, 105], "stored units"),
    (np.float32([0.125, 0.25]), {"add_offset": 2.0**23}, [2**23 + 0.125, 2**23 + 0.25], None),
    (np.int16([1, 2]), {**HALVES, "add_offset": 2.0**24}, [2**24 + 0.5, 2**24 + 1], None),
    (np.int8([5, -6]), {"valid_range": np.int16([-100, 200])}, [5, -6], None),
    (np.int8([5, -1]), {"_Unsigned": "true", "missing_value": np.int16(255)}, [5, NAN], None),
    (np.int8([5, -1]), {"missing_value": np.int16(999)}, [5, -1], "missing_value"),
    (np.float32([1, -99.9]), {"missing_value": -99.9}, [1, NAN], None),
    (np.float64([1, -99.9]), {"missing_value": np.float32(-99.9)}, [1, NAN], None),
    (np.float32([1, -999]), {"missing_value": "-999"}, [1, NAN], None),
    (np.float32([1, -999]), {"missing_value": "none"}, [1, -999], "missing_value"),
    (np.float32([0.1, 0.2]), {"valid_max": 0.1}, [np.float32(0.1), NAN], None),
    (np.float64([0.7, 0.8]), {"valid_max": np.float32(0.7)}, [0.7, NAN], None),
    (np.int16([0, 1, 3]), {"valid_range": [0.5, 2.5]}, [NAN, 1, NAN], None),
    (np.int16([1, 2]), {"valid_range": np.int16([5, 3])}, [1, 2], "valid_range"),
    (np.int16([1, 2]), {"valid_range": np.int16([2, 3, 4])}, [1, 2], "valid_range"),
    (np.int16([1, -9]), {"fill_value": np.int16(-9)}, [1, -9], "fill_value"),
    (np.int16([2, -199]), {**HALVES, "missing_value": np.float32(-99.5)}, [1, NAN], None),
    (np.int16([40, 41]), {**HALVES, "valid_range": np.int16([0, 40])}, [20, NAN], None),
    (np.int16([80, 81]), {**HALVES, "valid_range": np.float32([0, 40])}, [40, NAN], "unpacked"),
    (np.int16([90, 101]), {"scale_factor": 2.0, "valid_range": [0.0, 100.0]}, [180, NAN], "both")])
def test_attributes(container, values, attributes, expected, named):
    if container == "HDF5":
        with h5py.File("a.h5", "w") as file:
            file.create_dataset("v", data=values).attrs.update(attributes)
    found, said = read("a.h5" if container == "HDF5" else make(values, attributes))
    assert_array_equal(found, expected)
    assert named in said if named else said == ""


@pytest.mark.parametrize("kind, processes", [(">f4", 1), (">i2", 3), (">f8", 1), ("<i4", 1)])
def test_either_byte_order_is_written_as_it_is(kind, processes):
    values = np.where(GAPS, -999, FIELD).astype(kind)
    order = "big" if kind[0] == ">" else "little"
    fill(make(values, {"_FillValue": -999}, endian=order), "b.nc", processes=processes)
    assert_array_equal(stored("b.nc")[~GAPS], values[~GAPS])
    assert_allclose(stored("b.nc"), FIELD, atol=2)


@pytest.mark.skipif(not getattr(netCDF4, "__has_quantization_support__", 0), reason="too old")
@pytest.mark.parametrize("mode", ["BitGroom", "GranularBitRound", "BitRound"])
def test_quantised_values_are_not_rounded_again(mode):
    make(np.where(GAPS, NAN, FIELD), {}, significant_digits=4, quantize_mode=mode)
    fill("a.nc:v", "b.nc")
    assert_array_equal(stored("b.nc")[~GAPS], stored("a.nc")[~GAPS])
    assert netCDF4.Dataset("b.nc")["v"].quantization() == (4, mode)


@pytest.mark.parametrize("axes, processes, order", [
    ("tyx", 1, "<"), ("ytx", 3, "<"), ("tux", 1, ">"), ("yxt", 1, ">"), ("txu", 3, "<"),
    ("ytu", 1, "<")])
def test_a_variable_shorter_than_its_unlimited_axes(axes, processes, order):
    lengths = {"t": 7, "u": 9, "y": 5, "x": 6}
    expected = np.full([lengths[name] for name in axes], NAN)
    part = tuple(slice(4 if name in "tu" else None) for name in axes)
    expected[part] = 1 + ramp(*expected.shape)[part]
    with netCDF4.Dataset("a.nc", "w") as file:
        for name, length in lengths.items():
            file.createDimension(name, None if name in "tu" else length)
            file.createVariable(name, "f8", (name,))[:] = np.arange(length)
        file.createGroup("g").createVariable(
            "v", order + "f8", tuple(axes), fill_value=-9,
            endian="big" if order == ">" else "little")[part] = expected[part]
    assert_array_equal(read("a.nc:g/v", processes)[0], expected)
    warnings_of("convert", "a.nc:g/v", "b.nc", processes=processes)
    assert_array_equal(stored("b.nc", "g/v"), np.nan_to_num(expected, nan=-9))


@pytest.mark.parametrize("form, kind", [("NETCDF3_CLASSIC", "f4"), ("NETCDF4", "f8"),
                                        ("NETCDF4_CLASSIC", "i2")])
def test_actual_range_follows_the_values(form, kind):
    packed = np.where(FIELD > 289, -1, np.round(FIELD * 8)).astype("i2")
    fill(make(packed, {"_FillValue": -1, "scale_factor": np.float32(0.125),
                       "actual_range": np.array([280, 289], kind)}, form), "b.nc")
    stated = netCDF4.Dataset("b.nc")["v"].actual_range
    values = stored("b.nc") * (1 if kind == "i2" else 0.125)
    assert_array_equal(stated, np.array([values.min(), values.max()], kind), strict=True)


@on_one_and_three
def test_outliers_keep_the_coordinates_but_not_the_packing(processes):
    spiked = np.round(8 * (FIELD - 50 * scattered(FIELD.shape, 0.02))).astype("i2")
    make(spiked, {"scale_factor": 0.125, "valid_min": np.int16(1000), "units": "K"}, zlib=True)
    with netCDF4.Dataset("a.nc", "a") as file:
        file.title = "sea"
        file.createVariable("crs", "i4").grid_mapping_name = "latitude_longitude"
        file.createVariable("names", str, ("lat",))[:] = np.array(list("abcdefghijklmn"), object)
    separate("a.nc:v", "b.nc", "o.nc", processes)
    with netCDF4.Dataset("o.nc") as file:
        assert file.title == "sea" and file["crs"].grid_mapping_name and file["names"][2] == "c"
        assert file["v"].dimensions == ("time", "lat", "lon") and file["v"].units == "K"
        assert file.dimensions["time"].isunlimited()
        assert_array_equal(file["time"][:], 10 + np.arange(6))
        assert file["v"][:].min() < -40
        assert_allclose(file["v"][:].filled(NAN), (spiked - stored("b.nc")) / 8, atol=0.07)


def test_long_integers_keep_their_bits_or_are_named():
    values = 2**60 + np.arange(1, 5)
    assert "2^53" in warnings_of("convert", make(values, {}), "b.nc")
    assert_array_equal(stored("b.nc"), values)


def make_mask(values, coordinates):
    with netCDF4.Dataset("m.nc", "w") as file:
        for name, places in coordinates.items():
            file.createDimension(name, len(places))
            file.createVariable(name, "f4", (name,))[:] = places
        file.createVariable("m", "u1", tuple(coordinates))[:] = 255 * values
    return "--mask=m.nc"


KEPT = ~scattered((8, 8), 0.3)
PLACES = 10 + np.arange(8)


@pytest.mark.parametrize("values, coordinates, named, processes", [
    (KEPT, {"lat": PLACES, "lon": PLACES}, None, 1),
    (KEPT[None], {"time": [0], "lat": PLACES, "lon": PLACES}, None, 1),
    (KEPT.T, {"longitude": PLACES, "Latitude": PLACES}, "turned", 3),
    (KEPT[::-1], {"lat": PLACES[::-1], "lon": PLACES}, "turned", 3),
    (np.roll(KEPT, 3, 1), {"lat": PLACES, "lon": np.roll(PLACES, 3) - 360}, "turned", 1),
    (KEPT, {"lat": PLACES + 5, "lon": PLACES}, "coordinates differ", 1)])
def test_a_mask_goes_by_its_dimensions(values, coordinates, named, processes):
    said = fill(make(ramp(8, 8, 8), {}), "b.npy", make_mask(values, coordinates),
                "--output.given=given.npy", processes=processes)
    assert_array_equal(np.isnan(np.load("given.npy")), np.stack([~KEPT] * 8))
    assert named in said if named else "m.nc" not in said


@pytest.mark.parametrize("key, words", [("units", ["degrees_north", "degree_E"]),
                                        ("standard_name", ["latitude", "longitude"])])
def test_a_mask_with_other_names_goes_by_its_attributes(key, words):
    mask = make_mask(KEPT[::-1], {"yt": PLACES[::-1], "xt": PLACES})
    with netCDF4.Dataset("m.nc", "a") as file:
        for name, word in zip(["yt", "xt"], words):
            file[name].setncattr(key, word)
    assert "turned" in fill(make(ramp(8, 8, 8), {}), "b.npy", mask, "--output.given=given.npy")
    assert_array_equal(np.isnan(np.load("given.npy")), np.stack([~KEPT] * 8))


@on_one_and_three
def test_a_mask_with_other_names_goes_by_its_coordinates(processes):
    mask = make_mask(KEPT[::-1], {"y": PLACES[::-1], "x": PLACES})
    assert "turned" in fill(make(ramp(8, 8), {}), "b.npy", mask, "--output.given=given.npy",
                            processes=processes)
    assert_array_equal(np.isnan(np.load("given.npy")), ~KEPT)


@on_one_and_three
def test_coordinates_that_another_format_does_not_get_are_named(processes):
    said = warnings_of("convert", make(FIELD, {}), "b.tif", processes=processes)
    assert said.count("coordinates are kept only") == 1
