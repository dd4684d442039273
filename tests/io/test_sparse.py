"""Sparse sensing matrices, which are read by measuring a tensor through them."""
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from converting import launch, on_one_and_three

pytestmark = pytest.mark.usefixtures("in_scratch_folder")

X = np.random.default_rng(1).standard_normal((4, 3, 2))
SQUARE = scipy.sparse.random(24, 24, 0.2, random_state=1)
WIDE = SQUARE.tocsr()[:17]
COMPLEX = SQUARE + 1j * SQUARE @ SQUARE


def measure(source, processes=1):
    np.save("x.npy", X)
    Path("a.ini").write_text("data.input = x.npy\noutput.given = y.npy\nsolver.max_iterations = 1")
    return launch(["run", "a.ini", "--sensing.matrix", source], processes)


def assert_reads_as(source, matrix, processes=1):
    result = measure(source, processes)
    assert result.returncode == 0, result.stderr
    np.testing.assert_allclose(np.load("y.npy"), matrix @ X.ravel("F"), rtol=0, atol=1e-12)


def assert_refused(source, cause, processes=1):
    result = measure(source, processes)
    assert result.returncode == 2 and result.stderr.count("tubal: error") == 1, result.stderr
    assert source in result.stderr and cause in result.stderr


@on_one_and_three
@pytest.mark.parametrize("layout, matrix", [("csr", WIDE), ("csc", COMPLEX), ("coo", WIDE > 0.5),
                                            ("csc", (9 * WIDE).astype(np.int16))])
def test_scipy(layout, matrix, processes):
    scipy.sparse.save_npz("a.npz", matrix.asformat(layout))
    assert_reads_as("a.npz", matrix, processes)


@pytest.mark.parametrize("change, cause", [
    ({"format": b"dia"}, "tocsr"), ({"indptr": WIDE.indptr[::-1]}, "starts of its rows"),
    ({"indptr": WIDE.indptr[:-1]}, "starts of its rows"), ({"data": WIDE.data[1:]}, "do not fit"),
    ({"indices": -WIDE.indices}, "no index"), ({"indices": WIDE.indices + 1}, "column 25"),
    ({"data": WIDE.data * np.inf}, "infinity"), ({"shape": [17]}, "no matrix"),
    ({"indices": None}, "missing")])
def test_malformed_scipy(change, cause):
    members = {"format": b"csr", "shape": WIDE.shape, "data": WIDE.data, "indices": WIDE.indices,
               "indptr": WIDE.indptr} | change
    np.savez("a.npz", **{name: value for name, value in members.items() if value is not None})
    assert_refused("a.npz", cause, 2)


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
@pytest.mark.parametrize("matrix", [WIDE, COMPLEX, WIDE > 0.5], ids=["real", "complex", "logical"])
def test_mat(matrix, options):
    scipy.io.savemat("a.mat", {"y": np.ones(17), "A": matrix.tocsc()}, **options)
    assert_reads_as("a.mat", matrix, 2)
    assert_reads_as("a.mat:A", matrix)


def test_mat_needs_a_name_for_one_of_several_but_prefers_a_dense_matrix():
    scipy.io.savemat("a.mat", {"A": WIDE.tocsc(), "B": SQUARE.tocsc()})
    assert_refused("a.mat", "add :name")
    scipy.io.savemat("a.mat", {"A": WIDE.tocsc(), "B": SQUARE.toarray()})
    assert_reads_as("a.mat", SQUARE)


def test_matlab_tags_logical_bytes_as_doubles():
    matrix = scipy.sparse.eye(5, 24, dtype=bool, format="csc")
    scipy.io.savemat("a.mat", {"A": matrix})
    stored = Path("a.mat").read_bytes()
    assert stored[-16:-8] == struct.pack("2i", 2, 5)
    Path("a.mat").write_bytes(stored[:-16] + struct.pack("2i", 9, 5) + stored[-8:])
    assert_reads_as("a.mat", matrix)


def test_damaged_mat():
    scipy.io.savemat("a.mat", {"A": WIDE.tocsc()}, do_compression=True)
    stored = bytearray(Path("a.mat").read_bytes())
    stored[-40] ^= 1
    Path("a.mat").write_bytes(stored)
    assert_refused("a.mat", "damaged")


@pytest.mark.parametrize("matrix", [WIDE.tocsc(), COMPLEX.tocsc()], ids=["real", "complex"])
def test_mat_73(matrix):
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        group = file.create_group("A")
        group.attrs["MATLAB_class"], group.attrs["MATLAB_sparse"] = b"double", matrix.shape[0]
        pairs = [("real", "f8"), ("imag", "f8")]
        group["data"] = matrix.data.view(pairs) if matrix.dtype == complex else matrix.data
        group["ir"], group["jc"] = matrix.indices.astype("u8"), matrix.indptr.astype("u8")
    with open("a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_reads_as("a.mat", matrix, 2)


@pytest.mark.parametrize("is_dense", [False, True])
@pytest.mark.parametrize("symmetry, matrix", [
    ("general", WIDE), ("general", COMPLEX), ("symmetric", SQUARE + SQUARE.T),
    ("skew-symmetric", SQUARE - SQUARE.T), ("hermitian", COMPLEX + COMPLEX.conj().T),
    ("general", (9 * WIDE).astype(int)), ("general", (9 * WIDE).astype(np.uint8))])
def test_matrix_market(symmetry, matrix, is_dense):
    scipy.io.mmwrite("a.mtx", matrix.toarray() if is_dense else matrix, "a note", precision=17,
                     symmetry=symmetry)
    assert_reads_as("a.mtx", matrix, 2)


def test_matrix_market_as_people_type_it():
    Path("a.txt").write_bytes(b"%%MatrixMarket MATRIX Coordinate Pattern General\r\n% note\r\n\r\n"
                              b"  2\t24 3\r\n1 1\r\n2 24\r\n\r\n+2 24")
    assert_reads_as("a.txt", scipy.sparse.coo_matrix(([1, 2], ([0, 1], [0, 23]))))


@pytest.mark.parametrize("text, cause", [
    ("real general\n2 24 2\n1 1 1.5\n", "ends after 1 of its 2"),
    ("real general\n2 24 1\n1 1 1.5\n2 2 1\n", "line 4: there are more"),
    ("real general\n2 24 1\n0 1 1.5\n", "line 3: (0, 1) lies outside"),
    ("real general\n2 24 1\n1 1 1,5\n", "line 3: '1,5'"),
    ("real general\n2 24 1\n1 1 1 2\n", "line 3: '2' is one word too many"),
    ("complex general\n2 24 1\n1 1 1\n", "imaginary part is missing"),
    ("real general\n2 24 1\n1 1 nan\n", "NaN"),
    ("real general\n2 24 99999999999\n", "too short"),
    ("real symmetric\n24 24 2\n1 2 1\n2 1 1\n", "one triangle"),
    ("real symmetric\n2 24 0\n", "square"),
    ("quaternion general\n2 24 0\n", "line 1: 'quaternion'")])
def test_malformed_matrix_market(text, cause):
    Path("a.mtx").write_text("%%MatrixMarket matrix coordinate " + text)
    assert_refused("a.mtx", cause, 2)
