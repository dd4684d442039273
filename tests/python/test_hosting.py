"""A call does not depend on how Python was started, or on what else it is doing."""
import os
import subprocess

import h5py
import netCDF4
import numpy as np
import pytest
import tubal

from scripts import script

SET_UP = """
    import multiprocessing, os, threading, time
    import numpy as np, tubal
    x = np.random.default_rng(1).normal(size=(20, 20, 8))
    gappy = np.where(x > 1, np.nan, x)
    def endless(**keys):
        tubal.complete(gappy, rank=9, method="istht", tol=0, max_iterations=10**9, **keys)
    """


def test_no_call_starts_mpi():
    script(SET_UP + """
    import ctypes
    tubal.tsvd(x), tubal.tqr(x), tubal.tinv(x), tubal.separate(x, rank=2, max_iterations=3)
    tubal.complete(gappy, effort="quick", output_dir="record", checkpoint_every=1)
    for method in "nuclear", "bstoistht":
        tubal.complete(gappy, method=method, rank=2 if "ht" in method else None, max_iterations=3)
    exact = [tubal.complete(gappy, rank=2, method="istht", max_iterations=3, svd=svd).x
             for svd in ("lapack", "scalapack")]
    assert np.allclose(*exact)
    tubal.sense(None, x.ravel()[:900], x.shape, operator="fast", rank=1, max_iterations=3)
    started = ctypes.c_int(1)
    ctypes.CDLL(tubal._core.__file__).MPI_Initialized(ctypes.byref(started))
    assert started.value == 0
    """)


def test_one_process_of_a_launch_may_call_alone():
    done = script(SET_UP + """
    if os.environ["OMPI_COMM_WORLD_RANK"] == "1":
        print(round(tubal.nuclear_norm(np.eye(3))))
    """, processes=2)
    assert done.stdout == "3\n"


@pytest.mark.parametrize("before", [
    "tubal.nuclear_norm(x, threads=2)",
    "from mpi4py import MPI; tubal.nuclear_norm(x, comm=MPI.COMM_WORLD, threads=2)",
    "threading.Thread(target=endless, daemon=True).start(); time.sleep(0.3)"],
    ids=["threads", "mpi", "another thread's call"])
def test_a_forked_pool_works_after(before):
    script(SET_UP + f"""
    {before}
    def norm(factor):
        return tubal.spectral_norm(factor * x, threads=2)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        found = pool.map(norm, [1, 3])
    largest = np.linalg.svd(np.fft.fft(x).T, compute_uv=False).max()
    assert np.allclose(found, [largest, 3 * largest])
    """)


@pytest.mark.parametrize("keys", ["{}", "{'threads': 2}", "{'output_dir': 'record'}"])
def test_python_leaves_cleanly_while_threads_solve_and_wait(keys):
    done = script("""
    import atexit
    atexit.register(lambda: print(round(tubal.nuclear_norm(np.eye(3)))))  # after tubal's own
    """ + SET_UP + f"""
    for _ in range(3):
        threading.Thread(target=endless, kwargs={keys}, daemon=True).start()
    time.sleep(0.5)
    """)
    assert (done.stdout, done.stderr) == ("3\n", "")


@pytest.mark.parametrize("before", ["", "from mpi4py import MPI"])
def test_a_communicator_of_another_mpi_is_refused(before):
    script(SET_UP + f"""
    {before}
    import pytest, types
    world_of_mpich = types.SimpleNamespace(size=1, is_inter=False, allgather=None,
                                           py2f=lambda: 0x44000000)
    with pytest.raises(ValueError, match="the same MPI"):
        tubal.nuclear_norm(x, comm=world_of_mpich)
    """)


def write_netcdf():
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("n", 5)
        file.createVariable("v", "f8", ("n",))[:] = [1, 2, np.nan, 4, 5]


@pytest.mark.parametrize("before",
                         ["", "import h5py; h5py.File('x', 'w', 'core', backing_store=0)"])
def test_netcdf_opens_where_locks_are_refused(before):
    write_netcdf()
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", "mock.so"], text=True, check=True,
                   input="#include <errno.h>\nint flock() { errno = ENOLCK; return -1; }",
                   timeout=60)
    script(SET_UP + f"""
    {before}
    assert np.allclose(tubal.complete("a.nc").x, [1, 2, 3, 4, 5], atol=0.01)
    assert os.system("env | grep HDF5_USE") != 0
    """, env=os.environ | {"LD_PRELOAD": os.path.abspath("mock.so")})


def test_a_file_opens_by_its_descriptor():
    write_netcdf()
    with open("a.nc", "rb") as file:
        filled = tubal.complete(f"/dev/fd/{file.fileno()}").x
    assert np.allclose(filled, [1, 2, 3, 4, 5], atol=0.01)


def test_a_file_opens_while_another_thread_is_inside_hdf5():
    write_netcdf()
    with h5py.File("other.h5", "w") as file:
        file.create_dataset("x", data=np.random.default_rng(1).random(10**6), compression="gzip")
    script(SET_UP + """
    import h5py
    def read():
        with h5py.File("other.h5") as file:
            while not done:
                file["x"].read_direct(np.empty(10**6))
                time.sleep(0.001)
    done = False
    threading.Thread(target=read).start()
    time.sleep(0.05)
    try:
        assert np.allclose(tubal.complete("a.nc").x, [1, 2, 3, 4, 5], atol=0.01)
    finally:
        done = True
    """)


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="it needs two cores")
def test_bound_threads_still_have_every_core():
    script(SET_UP + f"""
    assert tubal._core.count_cores() == {tubal._core.count_cores()}
    assert not tubal.complete(gappy, rank=1, max_iterations=2, threads=2).oversubscribed
    many = os.cpu_count() + 1
    assert tubal.complete(gappy, rank=1, max_iterations=2, threads=many).oversubscribed
    """, env=os.environ | {"OMP_PLACES": "threads", "OMP_PROC_BIND": "close"})
