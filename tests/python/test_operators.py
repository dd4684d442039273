"""Complex arrays and operators of one's own, from Python."""
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
import tubal
from reference import (complex_low_rank, complex_threshold, k_space, random_low_rank,
                       relative_error, snapshot)
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from scripts import script

SHAPE = (12, 10, 4)
REAL, COMPLEX = random_low_rank(SHAPE, 1, seed=1), complex_low_rank(SHAPE, 1, seed=1)
RANDOM = np.random.default_rng(1)
A = RANDOM.standard_normal((300, REAL.size)) * (RANDOM.random((300, REAL.size)) < 0.1)
Y = A @ REAL.ravel("F")


def test_a_picture_through_an_operator_of_ones_own_goes_to_pnp():
    random = np.random.default_rng(2)
    truth = np.tanh(20 * gaussian_filter(random.standard_normal((40, 36, 3)), (3, 3, 1)))
    kept = scipy.sparse.eye(truth.size, format="csr")[random.random(truth.size) < 0.4]
    found = tubal.sense(aslinearoperator(kept), kept @ truth.ravel("F"), truth.shape,
                        patches=(4, 4, 3), effort="quick")
    assert (found.method, found.patches) == ("pnp", "4x4x3")
    error = np.sqrt(np.mean((found.x - truth) ** 2))
    assert error < 0.2 * truth.std() and 0.5 < found.expected_rmse / error < 2


def plain(matvec=lambda x: A @ x, rmatvec=lambda y: A.T @ y, **more):
    return SimpleNamespace(shape=A.shape, matvec=matvec, rmatvec=rmatvec, **more)


@pytest.mark.parametrize("view", [lambda x: x, np.asfortranarray, lambda x: x[::-1].copy()[::-1]])
def test_complex_arrays_in_any_order(view):
    data = view(np.where(np.random.default_rng(1).random(SHAPE) < 0.8, COMPLEX, np.nan))
    assert relative_error(tubal.complete(data, rank=1).x, COMPLEX) < 1e-7


def test_the_complex_algebra():
    x = RANDOM.standard_normal((5, 4, 3, 2)) @ [1, 1j]
    u, s, v = tubal.tsvd(x.astype(np.complex64), 2)
    kept = tubal.tprod(tubal.tprod(u, s), tubal.ttranspose(v))
    assert relative_error(kept, complex_threshold(x, 2)) < 1e-6
    np.testing.assert_array_equal(tubal.ttranspose(x[..., 0]), x[..., 0].conj().T)
    with pytest.raises(ValueError, match="must be real"):
        tubal.tinv(x[:4], transform=1j * np.eye(3))


@pytest.mark.parametrize("wrap", [np.asarray, scipy.sparse.csr_matrix, scipy.sparse.lil_array,
                                  aslinearoperator])
@pytest.mark.parametrize("matrix, truth", [(A, REAL), (A, COMPLEX), (A + 1j * A[::-1], COMPLEX)],
                         ids=["real", "complex y", "complex"])
def test_every_kind_of_matrix(wrap, matrix, truth):
    result = tubal.sense(wrap(matrix), matrix @ truth.ravel("F"), SHAPE, tol=1e-11)
    assert relative_error(result.x, truth) < 1e-8
    assert result.x.dtype == truth.dtype and result.rank == 1


@pytest.mark.parametrize("method", ["istht", "aistht", "bstoistht"])
def test_the_papers_solvers_take_callbacks(method):
    result = tubal.sense(plain(), Y, SHAPE, 1, method=method, tol=1e-11, max_iterations=20000)
    assert relative_error(result.x, REAL) < 1e-8


def test_an_operator_with_dims_takes_c_order_as_in_pylops():
    y = (A @ REAL.ravel()).reshape(20, 15)
    assert relative_error(tubal.sense(plain(dims=SHAPE, dimsd=(20, 15)), y).x, REAL) < 1e-7
    for shape in "12x10x4", (12, 10, 4, 1):
        assert relative_error(tubal.sense(plain(dims=SHAPE), y.ravel(), shape).x.squeeze(),
                              REAL) < 1e-7
    assert relative_error(tubal.sense(plain(dims=SHAPE[::-1]), Y, SHAPE).x, REAL) < 1e-7
    with pytest.raises(ValueError, match="dims"):
        tubal.sense(plain(dims=(24, 20)), Y, SHAPE)


def test_instruments_need_no_shape():
    code = RANDOM.standard_normal((30, 27, 4))
    truth = random_low_rank(code.shape, 1, seed=1)
    shot = tubal.sense(y=snapshot(truth, code), operator="snapshot", mask=code, rank=1)
    assert relative_error(shot.x, truth) < 1e-6
    scan = tubal.sense(None, k_space(truth, True), operator="fourier", mask=code > -0.3,
                       origin="centre")
    assert relative_error(scan.x, truth) < 1e-6


def test_the_dot_test():
    assert tubal.dot_test(plain()) < 1e-14
    assert tubal.dot_test(scipy.sparse.coo_matrix(1j * A)) < 1e-14
    assert tubal.dot_test(plain(lambda x: 1j * A @ x, lambda y: 1j * A.T @ y)) > 0.1


@pytest.mark.parametrize("a, cause", [
    (plain(rmatvec=lambda y: 2 * A.T @ y), "dot test"),
    (plain(lambda x: A @ x + 1), "dot test"),
    (plain(rmatvec=lambda y: np.nan * A.T @ y), "not finite"),
    (plain(rmatvec=lambda y: y), "rmatvec must give 480 numbers"),
    (plain(lambda x: None), "matvec must give 300 numbers"),
    (plain(rmatvec=lambda y: 1j * A.T @ y), "dtype is real"),
    (LinearOperator(A.shape, lambda x: A @ x), "rmatvec is not implemented"),
    (SimpleNamespace(shape=A.shape, matvec=A.dot), "no rmatvec"),
    (aslinearoperator(A[1:]), "299x480")])
def test_a_bad_operator_is_refused(a, cause):
    with pytest.raises(ValueError, match=cause):
        tubal.sense(a, Y, SHAPE)


def failing_at(number, error):
    calls = iter(range(10**9))

    def matvec(x):
        if next(calls) == number:
            raise error
        return A @ x
    return plain(matvec)


def test_an_exception_in_a_callback_is_raised_and_the_next_call_works():
    with pytest.raises(ZeroDivisionError, match="mine"):
        tubal.sense(failing_at(9, ZeroDivisionError("mine")), Y, SHAPE)
    with pytest.raises(RuntimeError, match="cannot be called from an operator"):
        tubal.sense(plain(rmatvec=lambda y: tubal.tprod(A.T, y[:, None])), Y, SHAPE)
    assert tubal.sense(plain(), Y, SHAPE).status == "converged"


def test_ctrl_c_in_a_callback_leaves_a_checkpoint_that_knows_its_operator():
    with pytest.raises(KeyboardInterrupt):
        tubal.sense(failing_at(9, KeyboardInterrupt()), Y, SHAPE, dir="run")
    with pytest.raises(ValueError, match="another run"):
        tubal.sense(aslinearoperator(-A), Y, SHAPE, dir="run")
    assert tubal.sense(plain(), Y, SHAPE, dir="run").resumed_at > 0


def test_several_processes():
    np.savez("given", a=A + 1j * A[::-1], x=COMPLEX)
    script("""
        import numpy as np, scipy.sparse, scipy.sparse.linalg as linalg, tubal
        from mpi4py.MPI import COMM_WORLD as comm
        a, x = np.load("given.npz").values()
        y = a @ x.ravel("F")
        for wrap in scipy.sparse.csc_matrix, linalg.aslinearoperator:
            assert abs(tubal.sense(wrap(a), y, x.shape, comm=comm).x - x).max() < 1e-7

        def matvec(v):
            if next(calls) == number and comm.rank == 1:
                raise KeyError("mine")
            return a @ v
        for number in 0, 9:
            calls = iter(range(10**9))
            failing = linalg.LinearOperator(a.shape, matvec, a.conj().T.dot, dtype=complex)
            try:
                tubal.sense(failing, y, x.shape, comm=comm)
            except (KeyError if comm.rank == 1 else ValueError) as error:
                assert "mine" in str(error)
            else:
                raise SystemExit("nothing was raised")
        """, processes=3)
