"""The algebra against its block-circulant definitions, and against NumPy on each slice."""
import numpy as np
import pytest
import reference
import scipy.fft
import scipy.linalg
import tubal
from numpy.testing import assert_allclose

RANDOM = np.random.default_rng(1)


def circulant(x):
    n3 = x.shape[2]
    return np.block([[x[:, :, (i - j) % n3] for j in range(n3)] for i in range(n3)])


@pytest.mark.parametrize("shape", [(5, 3, 4), (3, 6, 5), (4, 4, 1), (1, 1, 7), (9, 9, 2)])
def test_the_definitions(shape):
    a, b = RANDOM.normal(size=shape), RANDOM.normal(size=(shape[1], shape[1], shape[2]))
    assert_allclose(circulant(tubal.tprod(a, b)), circulant(a) @ circulant(b), atol=1e-12)
    assert np.array_equal(circulant(tubal.ttranspose(a)), circulant(a).T)
    assert_allclose(circulant(tubal.tinv(b)), np.linalg.inv(circulant(b)), atol=1e-10)
    values = scipy.linalg.svdvals(circulant(a))
    assert tubal.nuclear_norm(a) == pytest.approx(values.sum() / shape[2], rel=1e-12)
    assert tubal.spectral_norm(a) == pytest.approx(values[0], rel=1e-12)
    q, r = map(circulant, tubal.tqr(a))
    u, s, v = map(circulant, tubal.tsvd(a))
    for product in q @ r, u @ s @ v.T:
        assert_allclose(product, circulant(a), atol=1e-12)
    for basis in q, u, v:
        assert_allclose(basis.T @ basis, np.eye(basis.shape[1]), atol=1e-12)


def test_other_transforms_and_numbers_of_axes():
    q = np.linalg.qr(RANDOM.normal(size=(6, 6)))[0]
    for transform, matrix in (q, q), ("dct", scipy.fft.dct(np.eye(6), norm="ortho", axis=0)):
        a, b = RANDOM.normal(size=(2, 4, 4, 6))
        expected = np.einsum("irk,rjk->ijk", a @ matrix.T, b @ matrix.T) @ matrix
        assert_allclose(tubal.tprod(a, b, transform=transform), expected, atol=1e-12)
    a, b = RANDOM.normal(size=(2, 4, 4, 3, 2))
    spectra = (np.fft.fftn(x, axes=(2, 3)) for x in (a, b))
    expected = np.fft.ifftn(np.einsum("irkl,rjkl->ijkl", *spectra), axes=(2, 3))
    assert_allclose(tubal.tprod(a, b), expected, atol=1e-12)
    assert_allclose(tubal.tprod(a[..., 0, 0], b[..., 0, 0]), a[..., 0, 0] @ b[..., 0, 0])


@pytest.mark.parametrize("noise", [0, 1e-9, 0.01, 100])
@pytest.mark.parametrize("shape", [(70, 50, 4), (50, 70, 3)])
def test_a_truncated_svd_is_exact_whatever_the_gap(shape, noise):
    a = reference.random_low_rank(shape, 3, seed=1) + noise * RANDOM.normal(size=shape)
    u, s, v = tubal.tsvd(a, 5)
    kept = tubal.tprod(tubal.tprod(u, s), tubal.ttranspose(v))
    assert reference.relative_error(kept, reference.hard_threshold(a, 5)) < 1e-11


def test_a_tolerance_keeps_the_least_rank_that_meets_it():
    a = reference.random_low_rank((30, 20, 5), 3, seed=1) + 1e-4 * RANDOM.normal(size=(30, 20, 5))
    assert tubal.tsvd(a, tolerance=1e-3)[1].shape == (3, 3, 5)


@pytest.mark.parametrize("call, words", [
    (lambda: tubal.tinv(np.ones((3, 3, 2))), "singular"),
    (lambda: tubal.tinv(np.repeat(RANDOM.normal(size=(3, 3, 1)), 7, axis=2)), "singular"),
    (lambda: tubal.tinv(np.ones((3, 2, 2))), "not square"),
    (lambda: tubal.tprod(np.ones((2, 3, 4)), np.ones((2, 3, 4))), "no t-product"),
    (lambda: tubal.tprod(np.ones((2, 2, 4)), np.ones((2, 2, 2, 2))), "no t-product"),
    (lambda: tubal.tqr([[np.nan, 1]]), "NaN"),
    (lambda: tubal.tqr(np.ones((0, 2, 2))), "empty"),
    (lambda: tubal.tsvd(np.ones(3)), "two axes"),
    (lambda: tubal.tsvd(np.ones((3, 3, 2)), 4), "from 1 to 3"),
    (lambda: tubal.tsvd(np.ones((3, 3, 2)), transform=np.ones((2, 2))), "orthogonal")])
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()
