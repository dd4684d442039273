"""Complex arrays, against the libraries that users write them with."""
import struct
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from converting import convert, on_one_and_three, run, warnings_of

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def values(*shape, dtype="c8"):
    return (np.random.default_rng(1).integers(-99, 99, (*shape, 2)) @ [1, 1j]).astype(dtype)


def write_cfl(stem, array):
    Path(f"{stem}.hdr").write_text(f"# Dimensions\n{' '.join(map(str, array.shape))} \n# Creator\n")
    array.astype("<c8").ravel("F").tofile(f"{stem}.cfl")
    return f"{stem}.cfl"


def read_cfl(path):
    lengths = Path(path).with_suffix(".hdr").read_text().splitlines()[1].split()
    return np.fromfile(path, "<c8").reshape([int(n) for n in lengths], order="F")


@on_one_and_three
@pytest.mark.parametrize("dtype, order, shape", [
    ("c16", "C", (70, 9, 3)), (">c8", "F", (5, 4, 3, 2)), ("c8", "C", (7,)), ("c16", "F", ()),
    ("G", "C", (3, 2)), ("c16", "C", (20, 3000, 3))])
def test_npy_and_npz(reads_as, dtype, order, shape, processes):
    array = np.array(values(*shape, dtype=dtype), order=order)
    np.save("a.npy", array)
    np.savez_compressed("a.npz", x=array)
    for name in "a.npy", "a.npz":
        reads_as(name, array, processes)


@on_one_and_three
@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_mat(reads_as, options, dtype, processes):
    array = values(*((7, 5) if "format" in options else (70, 51, 3)), dtype=dtype)
    scipy.io.savemat("a.mat", {"x": array, "rate": 0.5}, **options)
    reads_as("a.mat", array, processes)


@pytest.mark.parametrize("compress", [False, True])
def test_mat_whose_imaginary_parts_are_short(refuses, compress):
    scipy.io.savemat("a.mat", {"x": values(6, 5, dtype="c16")})
    header, body = Path("a.mat").read_bytes()[:128], Path("a.mat").read_bytes()[128:]
    body = (struct.pack("2i", 14, len(body) - 16) + body[8:-248] + struct.pack("2i", 9, 232)
            + body[-240:-8])
    if compress:
        body = struct.pack("2i", 15, len(zlib.compress(body))) + zlib.compress(body)
    Path("a.mat").write_bytes(header + body)
    refuses("a.mat", "header")


@on_one_and_three
@pytest.mark.parametrize("members", [None, [("real", "f4"), ("imag", "f4")],
                                     [("Im", ">i2"), ("Re", ">i2")]])
def test_hdf5(reads_as, members, processes):
    array = stored = values(70, 6, 3)
    if members:
        stored = np.zeros(array.shape, members)
        for name, _ in members:
            stored[name] = array.real if name[0] in "rR" else array.imag
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("x", data=stored, chunks=(9, 4, 2)).attrs["scale_factor"] = 0.5
    reads_as("a.h5", array / 2, processes)


def test_a_marker_of_a_complex_data_set_is_passed_over_with_a_warning():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("x", data=[3 + 0j, 2j]).attrs["_FillValue"] = 0.0
    assert "passed over" in warnings_of("convert", "a.h5", "a.npy")
    assert np.load("a.npy").tolist() == [3, 2j]


@on_one_and_three
@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_nifti(reads_as, dtype, processes):
    nibabel = pytest.importorskip("nibabel")
    array, affine = values(9, 7, 3, 2, dtype=dtype), np.diag([2, 3, 4, 1])
    nibabel.save(nibabel.Nifti1Image(array, affine), "a.nii.gz")
    reads_as("a.nii.gz", array, processes)
    copy = nibabel.load(convert("a.nii.gz", "b.nii", processes))
    np.testing.assert_array_equal(np.asarray(copy.dataobj), array)
    np.testing.assert_array_equal(copy.affine, affine)


@on_one_and_three
@pytest.mark.parametrize("name, load", [
    ("b.npy", np.load), ("b.npz", lambda path: np.load(path)["X"]),
    ("b.mat", lambda path: scipy.io.loadmat(path)["X"]),
    ("b.h5", lambda path: h5py.File(path)["X"][()]),
    ("b.cfl", lambda path: read_cfl(path).squeeze())])
def test_outputs(name, load, processes):
    array = values(40, 9, 3, 2)
    np.save("a.npy", array)
    np.testing.assert_array_equal(load(convert("a.npy", name, processes)), array)


@on_one_and_three
@pytest.mark.parametrize("coils", [1, 3])
def test_a_cfl_series_has_time_third_and_goes_back(reads_as, coils, processes):
    array = values(7, 6, 1, coils, 1, 1, 1, 1, 1, 1, 4, 1)
    write_cfl("a", array)
    series = array.reshape(7, 6, coils, 4).swapaxes(2, 3)
    for name in "a", "a.hdr", "a.cfl":
        reads_as(name, series.squeeze(), processes)
    copy = read_cfl(convert("a", "b.cfl", processes))
    np.testing.assert_array_equal(copy, array.reshape(*array.shape, 1, 1, 1, 1))


def test_other_cfl_arrays_keep_their_axes(reads_as):
    for shape in (5,), (5, 4, 3, 2), (5, 4, 1, 3, 2), (5, 4, 2, 1, 1, 3):
        reads_as(write_cfl("a", values(*shape, 1, 1)), values(*shape))


def test_a_real_array_in_cfl_is_rounded_with_a_warning():
    np.save("a.npy", [[0.1, 2]])
    assert "single precision" in warnings_of("convert", "a.npy", "a.cfl")
    assert read_cfl("a.cfl").ravel().tolist() == [np.float32(0.1), 2]


@pytest.mark.parametrize("header, cause", [
    ("# Dimensions\n5 5\n", "truncated"), ("# Dimensions\n2 2\n", "header is wrong"),
    ("# Dimensions\n4 five\n", "line of lengths"), ("# Dimensions\n-4 -5\n", "line of lengths"),
    ("ENVI\n", "line of lengths"), (None, "No such file")])
def test_a_bad_cfl_header(refuses, header, cause):
    write_cfl("a", values(4, 5))
    Path("a.hdr").write_text(header) if header else Path("a.hdr").unlink()
    refuses("a.cfl", cause)


@pytest.mark.parametrize("target, cause", [("b.cfl", "would be lost"), ("a.cfl", "overwrite"),
                                           ("b.nc", "no complex"), ("b.tns", "no complex")])
def test_outputs_that_are_refused(target, cause):
    write_cfl("a", values(4, 5))
    Path("b.hdr").write_text("ENVI\n")
    result = run("a", target, 1)
    assert result.returncode == 2 and cause in result.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["a.cfl", "a.hdr", "b.hdr"]
