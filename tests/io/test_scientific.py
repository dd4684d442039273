"""Compares scientific formats with netCDF4, NiBabel, tifffile, h5py and NumPy."""
import gzip
import zipfile

import h5py
import numpy as np
import pytest

from converting import convert, on_one_and_three, run

FIELD = 288 + 5 * np.random.default_rng(1).standard_normal((5, 7, 6))
GAPS = np.random.default_rng(2).random(FIELD.shape) < 0.3


@pytest.fixture
def netcdf():
    return pytest.importorskip("netCDF4")


def make_netcdf(netcdf, path, form, variables):
    with netcdf.Dataset(path, "w", format=form) as file:
        for name, length in zip(("time", "lat", "lon"), FIELD.shape):
            file.createDimension(name, None if name == "time" else length)
            file.createVariable(name, "f8", (name,))[:] = np.arange(length)
        for name, (stored, attributes) in variables.items():
            variable = file.createVariable(name, stored.dtype, ("time", "lat", "lon"),
                                           fill_value=attributes.get("_FillValue"))
            variable.setncatts({k: v for k, v in attributes.items() if k != "_FillValue"})
            variable.set_auto_maskandscale(False)
            variable[:] = stored
    return path


PACKED = (np.where(GAPS, -99, (FIELD - 288) * 100).astype("i2"),
          {"_FillValue": np.int16(-99), "scale_factor": np.float32(0.01),
           "add_offset": np.float32(288)})


@pytest.mark.parametrize("form, processes", [("NETCDF3_CLASSIC", 1), ("NETCDF4", 3)])
def test_netcdf_attributes(netcdf, tmp_path, reads_as, form, processes):
    small = (FIELD * 37 % 256).astype("u1").view("i1")
    variables = {
        "packed": PACKED,
        "unsigned": (small, {"_Unsigned": "true", "valid_range": np.int8([10, -20]),
                             "missing_value": small.flat[:2], "scale_factor": 0.5}),
        "unwritten": (np.where(GAPS, 9.969209968386869e36, FIELD).astype("f4"),
                      {"valid_min": np.float32(280)})}
    path = make_netcdf(netcdf, tmp_path / "a.nc", form, variables)
    for name in variables:
        expected = netcdf.Dataset(path)[name][:].astype(float).filled(np.nan)
        assert np.isnan(expected).any()
        reads_as(f"{path}:{name}", expected, processes)


def test_a_truncated_classic_file_is_refused(netcdf, tmp_path, refuses):
    path = make_netcdf(netcdf, tmp_path / "a.nc", "NETCDF3_64BIT_OFFSET", {"packed": PACKED})
    path.write_bytes(path.read_bytes()[:-4])
    refuses(path, "truncated")


def test_plain_hdf5_has_the_same_attributes(tmp_path, reads_as):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", data=PACKED[0]).attrs.update(PACKED[1])
        file.create_dataset("time", data=np.arange(5)).make_scale()
    reads_as(tmp_path / "a.h5", np.where(GAPS, np.nan, FIELD), tolerance=0.011)


@pytest.mark.parametrize("name", ["a.nc", "a.nii.gz", "a.npz", "a.tns"])
def test_an_array_with_no_source_comes_back(tmp_path, reads_as, name):
    np.save(tmp_path / "a.npy", np.where(GAPS, np.nan, FIELD))
    reads_as(convert(tmp_path / "a.npy", tmp_path / name, 3), np.load(tmp_path / "a.npy"))


@pytest.mark.parametrize("kind, name, order", [("Nifti1Image", "a.nii", ">"),
                                               ("Nifti2Image", "a.nii.gz", "<")])
def test_nifti_is_scaled_and_keeps_its_geometry(tmp_path, reads_as, kind, name, order):
    nibabel = pytest.importorskip("nibabel")
    affine = np.array([[0, 2, 0, 5], [-3, 0, 0, 6], [0, 0, 4, 7], [0, 0, 0, 1]])
    image = getattr(nibabel, kind)
    made = image(FIELD, affine, image.header_class(endianness=order))
    made.set_data_dtype("i2")
    made.to_filename(tmp_path / name)
    expected = nibabel.load(tmp_path / name).get_fdata()
    reads_as(tmp_path / name, expected, 3, tolerance=1e-12)
    copy = nibabel.load(convert(tmp_path / name, tmp_path / "b.nii.gz"))
    np.testing.assert_allclose(copy.get_fdata(), expected, rtol=1e-14)
    np.testing.assert_array_equal(copy.affine, affine)


def test_data_that_expands_past_its_header_is_refused(tmp_path, refuses):
    np.save(tmp_path / "a.npy", FIELD)
    endless = bytes(8 << 20)
    plain = convert(tmp_path / "a.npy", tmp_path / "a.nii").read_bytes()
    (tmp_path / "a.nii.gz").write_bytes(gzip.compress(plain + endless))
    refuses(tmp_path / "a.nii.gz", "past the last voxel")
    with zipfile.ZipFile(tmp_path / "a.npz", "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("x.npy", (tmp_path / "a.npy").read_bytes() + endless)
    refuses(tmp_path / "a.npz", "header of 'x' is wrong")


def test_npz_keeps_its_other_arrays(tmp_path, reads_as, refuses):
    np.savez_compressed(tmp_path / "a.npz", x=FIELD.astype(">f4"), y=GAPS, note="words")
    refuses(tmp_path / "a.npz", "several arrays")
    copy = np.load(convert(f"{tmp_path}/a.npz:x", tmp_path / "b.npz"))
    np.testing.assert_array_equal(copy["x"], FIELD.astype("f4"))
    assert copy["note"] == "words"


@on_one_and_three
def test_geotiff_keeps_its_bands_type_and_place(tmp_path, reads_as, processes):
    tifffile = pytest.importorskip("tifffile")
    stored = np.where(GAPS, -9999, FIELD).astype("i2")
    tags = {42113: ("s", 0, "-9999"), 33550: ("d", 3, (30.0, 30.0, 0.0)),
            34735: ("H", 8, (1, 1, 0, 1, 1024, 0, 1, 1))}
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="minisblack", planarconfig="contig",
                     extratags=[(number, *tag, True) for number, tag in tags.items()])
    reads_as(tmp_path / "a.tif", np.where(GAPS, np.nan, stored), processes)
    (page,) = tifffile.TiffFile(convert(tmp_path / "a.tif", tmp_path / "b.tif", processes)).pages
    np.testing.assert_array_equal(page.asarray(), stored, strict=True)
    assert all(page.tags[number].value == tag[2] for number, tag in tags.items())


@pytest.mark.parametrize("options", [{"imagej": True, "byteorder": ">"}, {}])
def test_a_stack_in_one_directory(tmp_path, reads_as, refuses, options):
    tifffile = pytest.importorskip("tifffile")
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, FIELD.astype("f4"), truncate=True, **options)
    reads_as(path, FIELD.astype("f4").transpose(1, 2, 0))
    path.write_bytes(path.read_bytes()[:-200])
    refuses(path, "truncated")


def test_hdf5_sources_must_be_whole(tmp_path, reads_as, refuses, monkeypatch):
    monkeypatch.chdir(tmp_path)
    layout = h5py.VirtualLayout(FIELD.shape, "f8")
    for part in range(5):
        with h5py.File(f"{part}.h5", "w") as file:
            layout[part] = h5py.VirtualSource(file.create_dataset("x", data=FIELD[part]))
    with h5py.File("all.h5", "w") as file:
        file.create_virtual_dataset("x", layout)
    with h5py.File("raw.h5", "w") as file:
        file.create_dataset("x", data=FIELD, external=[("a.raw", 0, FIELD.nbytes)])
    monkeypatch.chdir("/")
    for name in "all.h5", "raw.h5":
        reads_as(tmp_path / name, FIELD)
    (tmp_path / "3.h5").unlink()
    refuses(tmp_path / "all.h5", "3.h5")
    (tmp_path / "a.raw").write_bytes(bytes(FIELD.nbytes - 8))
    refuses(tmp_path / "raw.h5", "a.raw")


def test_mat_73_with_a_padded_class(tmp_path, reads_as):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file.create_dataset("A", data=FIELD.T).attrs["MATLAB_class"] = np.bytes_("double")
    with open(tmp_path / "a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\0\2IM")
    reads_as(tmp_path / "a.mat", FIELD, 3)


@pytest.mark.parametrize("content, advice", [
    (b"GRIB\0\0\0\2", "cdo"), (bytes(128) + b"DICM", "dcm2niix"),
    (b"\0\0\0\x18ftypisom", "ffmpeg"), (b"ENVI\nsamples = 3\n", "gdal_translate")])
def test_foreign_formats_are_named_with_a_converter(tmp_path, refuses, content, advice):
    (tmp_path / "a").write_bytes(content)
    refuses(tmp_path / "a", advice)


def test_a_table_keeps_its_encoding_and_changes_its_separator(tmp_path):
    text = "día;t\r\na,b;1,50\r\nc;NA\r\n"
    (tmp_path / "a.csv").write_bytes(text.encode("utf-16"))
    assert convert(tmp_path / "a.csv", tmp_path / "b.csv", 3).read_bytes() == text.encode("utf-16")
    assert run(tmp_path / "a.csv", tmp_path / "b.tsv", 1).stderr == ""
    assert (tmp_path / "b.tsv").read_bytes().decode("utf-16") == text.replace(";", "\t")
