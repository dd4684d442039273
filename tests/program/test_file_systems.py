"""The file systems of clusters, played by a library that is loaded ahead of libc."""
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

from program import complete, refused, saved, tubal, written

CLUSTER = r"""
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

int flock(int file, int operation) { errno = ENOLCK; return -1; }

int fstatfs(int file, struct statfs* system) {
  int result = syscall(SYS_fstatfs, file, system);
  system->f_type = 0x6969; /* NFS */
  return result;
}

/* Only the first process sees a folder named first-node. */
int open(const char* path, int flags, ...) {
  const char* process = getenv("OMPI_COMM_WORLD_RANK");
  if (process && atoi(process) > 0 && strstr(path, "/first-node/")) { errno = ENOENT; return -1; }
  return syscall(SYS_openat, AT_FDCWD, path, flags, 0666);
}
"""
OVER_QUOTA = r"""
#define _GNU_SOURCE
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* TELLS names the call by which a descriptor says that its bytes past 4 kB were lost. */
static char has_lost[1024];

static int loses(int file, off_t end) {
  char link[32], path[4096] = {0};
  snprintf(link, sizeof link, "/proc/self/fd/%d", file);
  if (file >= 1024 || end <= 4096 || readlink(link, path, sizeof path - 1) < 0) return 0;
  return strstr(path, "/full/") ? has_lost[file] = 1 : 0;
}

static long tell(const char* call, int file, long result) {
  if (file < 0 || file >= 1024 || !has_lost[file] || strcmp(getenv("TELLS"), call)) return result;
  has_lost[file] = 0;
  errno = EDQUOT;
  return -1;
}

ssize_t pwrite(int file, const void* data, size_t count, off_t at) {
  if (loses(file, at + count) && !strcmp(getenv("TELLS"), "never")) return count;
  return syscall(SYS_pwrite64, file, data, count, at);
}
ssize_t pwrite64(int file, const void* data, size_t count, off_t at) {
  return pwrite(file, data, count, at);
}
ssize_t write(int file, const void* data, size_t count) {
  loses(file, lseek(file, 0, SEEK_CUR) + count);
  return syscall(SYS_write, file, data, count);
}
int dup(int file) { /* both share one record of errors, which is told once */
  int twin = syscall(SYS_dup, file);
  if (twin < 0 || twin >= 1024 || file >= 1024) return twin;
  has_lost[twin] = has_lost[file];
  has_lost[file] = 0;
  return twin;
}
int fsync(int file) { return tell("fsync", file, syscall(SYS_fsync, file)); }
int close(int file) {
  long result = tell("close", file, syscall(SYS_close, file));
  if (file >= 0 && file < 1024) has_lost[file] = 0;
  return result;
}
"""
VALUES = np.arange(1.0, 61).reshape(5, 4, 3)


@pytest.fixture(scope="module")
def mocks(tmp_path_factory):
    libraries = {}
    for source in CLUSTER, OVER_QUOTA:
        libraries[source] = str(tmp_path_factory.mktemp("mock") / "mock.so")
        subprocess.run(["cc", "-shared", "-fPIC", "-U_FORTIFY_SOURCE", "-xc", "-", "-o",
                        libraries[source]], input=source, text=True, check=True, timeout=60)
    return libraries


@pytest.fixture(autouse=True)
def on_a_cluster(mocks, monkeypatch):
    monkeypatch.setenv("LD_PRELOAD", mocks[CLUSTER])
    monkeypatch.setenv("ASAN_OPTIONS", "detect_leaks=0:verify_asan_link_order=0")
    saved("data.npy", np.where(VALUES % 7 == 0, np.nan, VALUES))


@pytest.mark.parametrize("keys", [
    ["-o", "first-node/x.npy", "--output.dir=run"], ["-o", "first-node/x.h5", "--output.dir=run"],
    ["-o", "x.npy", "--output.dir=first-node/run"],
    ["-o", "x.npy", "--output.given=first-node/y.npy"]], ids=["npy", "hdf5", "folder", "given"])
def test_a_folder_of_one_node_is_refused_before_the_solve(keys):
    Path("first-node").mkdir()
    refused("complete", "data.npy", *keys, processes=2,
            naming=["first-node", "process 1 does not share"])


def test_hdf5_needs_no_locks(processes):
    tubal("convert", saved("whole.npy", VALUES), "x.h5", processes=processes)
    tubal("convert", "x.h5", "back.npy", processes=processes)
    np.testing.assert_array_equal(np.load("back.npy"), VALUES)


def test_mat_73_needs_no_locks():
    with h5py.File("x.mat", "w", userblock_size=512) as file:
        word = h5py.h5t.C_S1.copy()
        word.set_size(6)
        h5py.h5a.create(file.create_dataset("X", data=VALUES.T).id, b"MATLAB_class", word,
                        h5py.h5s.create(h5py.h5s.SCALAR)).write(np.array(b"double"), word)
    with open("x.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\0\2IM")
    tubal("convert", "x.mat", "back.npy")
    np.testing.assert_array_equal(np.load("back.npy"), VALUES)


def test_processes_share_checkpoints_and_outputs_on_nfs():
    keys = ["data.npy", "--solver.method=lines", "--checkpoint.every=1"]
    np.testing.assert_allclose(complete(*keys, processes=3), VALUES, atol=12)
    assert "resuming" in tubal("complete", "-o", "again.npy", "--output.dir=out.npy.run",
                               *keys).stdout
    np.testing.assert_array_equal(np.load("again.npy"), np.load("out.npy"))


@pytest.mark.parametrize("source, target, tells, processes", [
    *(("npy", target, tells, 1) for tells in ("fsync", "close")
      for target in ("npy", "npz", "h5", "nii", "nii.gz", "tif", "png", "csv")),
    ("npy", "npy", "close", 3), ("npy", "nc", "fsync", 3), ("nc", "nc", "fsync", 1),
    ("nc", "nc", "close", 1), ("npy", "nc", "close", 1), ("npy", "nc", "never", 1)])
def test_a_failed_write_leaves_the_earlier_file(mocks, monkeypatch, source, target, tells,
                                                processes):
    monkeypatch.setenv("LD_PRELOAD", mocks[OVER_QUOTA])
    monkeypatch.setenv("TELLS", tells)
    noise = 255 * np.random.default_rng(1).random((80, 90))
    tubal("convert", saved("noise.npy", noise), f"a.{source}")
    Path("full").mkdir()
    refused("convert", f"a.{source}", written(f"full/b.{target}", "earlier"), processes=processes,
            naming=[f"b.{target}"])
