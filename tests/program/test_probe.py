"""The helper that tries HDF5 and NetCDF files, with mocks of what can go wrong around it."""
import os
import subprocess
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest

from program import refused, tubal

MOCK = r"""
#define _GNU_SOURCE
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

pid_t fork(void) { abort(); }

ssize_t pread(int file, void* data, size_t count, off_t at) {
  const char* fault = getenv("FAULT");
  if (fault && strcmp(program_invocation_short_name, "tubal-probe") == 0) {
    if (strcmp(fault, "crash") == 0) raise(SIGSEGV);
    if (strcmp(fault, "signal") == 0) raise(SIGUSR1);
    while (strcmp(fault, "sleep") == 0) pause();
  }
  return syscall(SYS_pread64, file, data, count, at);
}
"""
VALUES = np.arange(12.0).reshape(3, 4)


@pytest.fixture(params=["a.h5", "a.nc"])
def source(request, monkeypatch):
    with h5py.File("a.h5", "w") as file:
        file["x"] = VALUES
    with netCDF4.Dataset("a.nc", "w") as file:
        axes = [file.createDimension(*axis) for axis in zip("ij", VALUES.shape)]
        file.createVariable("x", "f8", axes)[:] = VALUES
    subprocess.run(["cc", "-shared", "-fPIC", "-U_FORTIFY_SOURCE", "-xc", "-", "-o", "mock.so"],
                   input=MOCK, text=True, check=True, timeout=60)
    # Only the program's processes get it, since mpiexec does fork.
    Path("program").write_text(f'#!/bin/sh\nLD_PRELOAD=./mock.so exec "{os.environ["TUBAL"]}" "$@"')
    Path("program").chmod(0o755)
    monkeypatch.setenv("TUBAL", "./program")
    monkeypatch.setenv("ASAN_OPTIONS", "detect_leaks=0:verify_asan_link_order=0")
    return request.param


@pytest.mark.parametrize("fault", ["none", "signal"])
def test_a_file_is_read_without_a_fork(source, processes, fault, monkeypatch):
    monkeypatch.setenv("FAULT", fault)
    tubal("convert", source, "x.npy", processes=processes)
    np.testing.assert_array_equal(np.load("x.npy"), VALUES)


def test_a_crash_is_a_refusal(source, processes, monkeypatch):
    monkeypatch.setenv("FAULT", "crash")
    refused("convert", source, "x.npy", processes=processes, naming=[source, "crashes"])


def test_a_helper_that_sleeps_is_given_up(source, monkeypatch):
    monkeypatch.setenv("FAULT", "sleep")
    monkeypatch.setenv("TUBAL_PROBE_SECONDS", "0.5")
    refused("convert", source, "x.npy", naming=[source, "0.5 s", "TUBAL_PROBE_SECONDS"])
