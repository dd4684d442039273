"""Compares `tubal convert` with NumPy, SciPy, h5py, Pillow and OpenCV.

TUBAL_SAMPLES names a folder of public sample files.
"""
import os
import struct
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from PIL import Image, ImageOps, ImageSequence

from converting import convert, on_one_and_three

SAMPLES = os.environ.get("TUBAL_SAMPLES")


def noise(*shape, dtype=np.uint8):
    top = 65536 if dtype == np.uint16 else 256
    return np.random.default_rng(sum(shape)).integers(0, top, shape).astype(dtype)


def with_gaps(colours, alpha):
    values = colours.astype(float)
    values[alpha == 0] = np.nan
    return values


def pillow_values(path):
    """What Pillow shows, with the pages along the last axis."""
    pages = []
    with Image.open(path) as image:
        for page in ImageSequence.Iterator(image):
            page = ImageOps.exif_transpose(page) if image.format == "JPEG" else page
            mode = {"1": "L", "P": "RGB", "CMYK": "RGB"}.get(page.mode)
            pages.append(np.array(page.convert(mode) if mode else page))
    return pages[0] if len(pages) == 1 else np.stack(pages, axis=-1)


def png_values(path):
    """Through OpenCV, as Pillow drops the low byte of 16-bit colour."""
    cv2 = pytest.importorskip("cv2")
    data = path.read_bytes()
    depth, grey = data[24], not data[25] & 2
    pixels = np.atleast_3d(cv2.imread(str(path), cv2.IMREAD_UNCHANGED))
    colours = pixels[..., 0] if grey else pixels[..., 2::-1]
    if pixels.shape[2] == 4:
        return with_gaps(colours, pixels[..., 3])
    if grey and b"tRNS" in data:
        key, = struct.unpack_from(">H", data, data.index(b"tRNS") + 4)
        return with_gaps(colours, colours != key * max(1, 255 // (2 ** depth - 1)))
    return colours


@pytest.mark.parametrize("dtype", "? i1 u1 <i2 >u2 >i4 <u4 <i8 >u8 <f2 >f2 >f4 <f8 >f8 g".split())
def test_npy_types(tmp_path, reads_as, dtype):
    values = ((noise(5, 4, 3) - 100.0) / 8).astype(dtype)
    np.save(tmp_path / "a.npy", values)
    reads_as(tmp_path / "a.npy", values)


@on_one_and_three
@pytest.mark.parametrize("shape", [(), (7,), (1, 5), (4, 3, 2, 5), (70, 90, 80)])
@pytest.mark.parametrize("order", "CF")
def test_npy_shapes(tmp_path, reads_as, shape, order, processes):
    values = np.array(np.random.default_rng(0).normal(size=shape), order=order)
    with open(tmp_path / "été: 1.dat", "wb") as file:
        np.lib.format.write_array(file, values, version=(1 + len(shape) % 3, 0))
    reads_as(tmp_path / "été: 1.dat", values, processes)


@pytest.mark.parametrize("values, cause", [
    (np.array(["a"]), "text"), (np.array([None]), "objects"),
    (np.zeros(2, "i4,f8"), "structured"), (np.ones((3, 0)), "empty")])
def test_npy_refusals(tmp_path, refuses, values, cause):
    np.save(tmp_path / "a.npy", values)
    refuses(tmp_path / "a.npy", cause)


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
@pytest.mark.parametrize("dtype", ["f8", "f4", "i2", "u1"])
def test_mat(tmp_path, reads_as, options, dtype):
    values = noise(*((6, 5) if "format" in options else (6, 5, 3, 2)), dtype=dtype)
    scipy.io.savemat(tmp_path / "a.mat", {"note": "text", "data": values, "rate": 0.5}, **options)
    reads_as(tmp_path / "a.mat", values)
    reads_as(f"{tmp_path}/a.mat:rate", [[0.5]])


@pytest.mark.parametrize("other, cause", [
    (scipy.sparse.eye(3).tocsc(), "sparse"),
    (np.array([1, "a"], object), "cell"), ({"field": np.ones(3)}, "struct")])
def test_mat_refusals(tmp_path, refuses, other, cause):
    scipy.io.savemat(tmp_path / "a.mat", {"x": other, "rate": 0.5})
    refuses(tmp_path / "a.mat", cause)
    refuses(f"{tmp_path}/a.mat:x", cause)


@pytest.mark.parametrize("compress", [False, True])
def test_mat_that_claims_more_than_it_holds(tmp_path, refuses, compress):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"x": np.ones((6, 5))})
    header, body = path.read_bytes()[:128], path.read_bytes()[128:]
    body = body.replace(struct.pack("2i", 6, 5), struct.pack("2i", 6, 6), 1)
    if compress:
        body = struct.pack("2i", 15, len(zlib.compress(body))) + zlib.compress(body)
    path.write_bytes(header + body)
    refuses(path, "header")


@on_one_and_three
@pytest.mark.parametrize("dtype, options", [
    (">f4", {}), ("f2", {}), ("?", {}), ("i2", {"chunks": (4, 3, 2), "compression": "gzip"})])
def test_hdf5(tmp_path, reads_as, dtype, options, processes):
    values = (noise(70, 7, 3) // 9).astype(dtype)
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=512) as file:
        file.create_dataset("group/data", data=values, **options)
        file["note"], file["rate"] = "text", 0.5
    reads_as(tmp_path / "a.h5", values, processes)


def test_hdf5_names(tmp_path, reads_as, refuses):
    path = tmp_path / "a.h5"
    with h5py.File(path, "w") as file:
        file["a"], file["g/b"], file["rate"] = np.ones(3), np.eye(2), 0.5
        file["z"], file["link"] = np.ones(2, "i4,f8"), h5py.SoftLink("/g/b")
        file.create_dataset("blank", (4, 4), "f8")
        file.create_dataset("packed", data=np.ones(99), compression="lzf")
    refuses(path, "g/b (2x2 float64)")
    for name, cause in ("c", "no array"), ("z", "compound"), ("blank", "no values"):
        refuses(f"{path}:{name}", cause)
    refuses(f"{path}:packed", "filter")
    for name, values in ("/g/b", np.eye(2)), ("link", np.eye(2)), ("rate", 0.5), ("a", np.ones(3)):
        reads_as(f"{path}:{name}", values)


@pytest.mark.parametrize("name, mode, options", [
    *((f"a.{suffix}", mode, {}) for suffix in ("png", "bmp", "tif") for mode in ("L", "RGB", "P")),
    ("a.png", "1", {}), ("a.bmp", "1", {}), ("a.tif", "1", {"compression": "group4"}),
    ("a.tif", "F", {}), ("a.tif", "I", {}), ("a.tif", "CMYK", {}),
    ("a.tif", "RGB", {"compression": "tiff_lzw"}), ("a.tif", "YCbCr", {"compression": "jpeg"}),
    ("a.jpg", "L", {}), ("a.jpg", "RGB", {"progressive": True}), ("a.jpg", "CMYK", {})])
def test_images(tmp_path, reads_as, name, mode, options):
    Image.fromarray(noise(21, 13, 3)).convert(mode).save(tmp_path / name, **options)
    reads_as(tmp_path / name, pillow_values(tmp_path / name))


@pytest.mark.parametrize("gap", [0, 8, 1024])
def test_top_down_bmp(tmp_path, reads_as, gap):
    values = noise(5, 4, 3)
    header = struct.pack("<2s4I2i2H24x", b"BM", 0, 0, 54 + gap, 40, 4, -5, 1, 24)
    (tmp_path / "a.bmp").write_bytes(header + bytes(gap) + values[..., ::-1].tobytes())
    reads_as(tmp_path / "a.bmp", values)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_transparent_pixels_are_gaps(tmp_path, reads_as, name):
    pixels = noise(9, 8, 4) // 64
    Image.fromarray(pixels).save(tmp_path / name)
    reads_as(tmp_path / name, with_gaps(pixels[..., :3], pixels[..., 3]))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_jpeg_orientation(tmp_path, reads_as, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(noise(10, 17, 3)).save(tmp_path / "a.jpg", exif=exif)
    reads_as(tmp_path / "a.jpg", pillow_values(tmp_path / "a.jpg"))


@pytest.mark.parametrize("planar", ["contig", "separate"])
def test_tiled_tiff(tmp_path, reads_as, planar):
    values = noise(2, 37, 21, 3, dtype=np.uint16)
    stored = values if planar == "contig" else np.moveaxis(values, 3, 1)
    pytest.importorskip("tifffile").imwrite(
        tmp_path / "a.tif", stored, photometric="rgb", planarconfig=planar, tile=(16, 16),
        byteorder=">", compression="zlib")
    reads_as(tmp_path / "a.tif", np.moveaxis(values, 0, -1))


@pytest.mark.parametrize("name", "a.npy a.mat z.mat a.h5 a.png a.jpg a.bmp a.tif".split())
@pytest.mark.parametrize("share", [0.1, 0.6, 0.95])
def test_truncated_files(tmp_path, refuses, name, share):
    path, values = tmp_path / name, noise(60, 50, 3)
    if path.suffix == ".npy":
        np.save(path, values)
    elif path.suffix == ".mat":
        scipy.io.savemat(path, {"x": values}, do_compression=name == "z.mat")
    elif path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file["x"] = values
    else:
        Image.fromarray(values).save(path)
    os.truncate(path, int(share * path.stat().st_size))
    refuses(path, "truncated")


def test_damaged_compressed_mat(tmp_path, refuses):
    scipy.io.savemat(tmp_path / "a.mat", {"x": noise(200, 200)}, do_compression=True)
    data = bytearray((tmp_path / "a.mat").read_bytes())
    data[len(data) // 2] ^= 1
    (tmp_path / "a.mat").write_bytes(data)
    refuses(tmp_path / "a.mat", "damaged")


@on_one_and_three
def test_others_read_our_arrays(tmp_path, processes):
    values = np.random.default_rng(1).normal(size=(5, 7, 3, 2))
    values[0, 1] = np.nan
    np.save(tmp_path / "a.npy", values)
    for target in "b.mat:video", "b.h5:g/video", "b.tif":
        convert(tmp_path / "a.npy", tmp_path / target, processes)
    np.testing.assert_array_equal(scipy.io.loadmat(tmp_path / "b.mat")["video"], values)
    with h5py.File(tmp_path / "b.h5") as file:
        np.testing.assert_array_equal(file["g/video"], values)
    pages = pytest.importorskip("tifffile").imread(tmp_path / "b.tif")
    np.testing.assert_array_equal(np.moveaxis(pages, 0, -1), values)


@pytest.mark.parametrize("name, values, tolerance", [
    ("b.png", noise(9, 7, 3), 0), ("b.png", noise(9, 7, dtype=np.uint16), 0),
    ("b.bmp", noise(9, 7, 3), 0), ("b.jpg", noise(9, 7, 3), 24), ("b.tif", noise(9, 7, 3), 0),
    ("b.tif", noise(9, 7, 5, dtype=np.uint16), 0), ("b.tif", noise(9, 7, dtype="f4") / 7, 0)])
def test_pillow_reads_our_images(tmp_path, name, values, tolerance):
    np.save(tmp_path / "a.npy", values)
    written = pillow_values(convert(tmp_path / "a.npy", tmp_path / name))
    assert written.shape == values.shape
    np.testing.assert_allclose(written.astype(float), values, rtol=0, atol=tolerance)


def mat_variables(path):
    if not h5py.is_hdf5(path):
        return {name: value for name, value in scipy.io.loadmat(path).items() if name[0] != "_"}
    with h5py.File(path) as file:
        return {name: mat73_values(item) for name, item in file.items() if name[0] != "#"}


def mat73_values(item):
    if item.attrs.get("MATLAB_empty"):
        return np.zeros(item[()])
    return np.array("text") if item.attrs["MATLAB_class"] == b"char" else item[()].T


def sample_arrays(path):
    """Each source in a sample file, with its values or the cause for refusing it."""
    if path.suffix == ".mat":
        return {f"{path}:{name}": values for name, values in mat_variables(path).items()}
    if path.suffix == ".npz":
        return {f"{path}:{name}": array for name, array in np.load(path).items()}
    if path.suffix in (".tif", ".tiff"):
        with pytest.importorskip("tifffile").TiffFile(path) as file:
            pages = [np.moveaxis(page.asarray(), 0, -1) if page.axes[0] == "S" else page.asarray()
                     for page in file.pages]
        if len({page.shape for page in pages}) > 1:
            return {path: "unequal"}
        return {path: pages[0] if len(pages) == 1 else np.stack(pages, axis=-1)}
    return {path: {".npy": np.load, ".png": png_values}.get(path.suffix, pillow_values)(path)}


def cause_to_refuse(values):
    if isinstance(values, str):
        return values
    if values.size == 0:
        return "empty"
    return "text" if values.dtype.kind == "U" else None


def sample_files():
    if not SAMPLES:
        return [pytest.param(None, marks=pytest.mark.skip(reason="TUBAL_SAMPLES is not set"))]
    paths = [*Path(SAMPLES).glob("formats/*/*"), *Path(SAMPLES).glob("real/*")]
    return [pytest.param(path, id=path.name) for path in sorted(paths)]


@on_one_and_three
@pytest.mark.parametrize("path", sample_files())
def test_public_samples(reads_as, refuses, path, processes):
    arrays = sample_arrays(path)
    assert arrays
    for source, values in arrays.items():
        cause = cause_to_refuse(values)
        if cause:
            refuses(source, cause)
        elif values.dtype.kind == "V":  # as h5py gives MATLAB's complex numbers
            reads_as(source, values["real"] + 1j * values["imag"], processes)
        else:
            reads_as(source, values, processes)
