"""Runs `tubal convert` and its other commands. TUBAL names the program."""
import os
import subprocess

import numpy as np
import pytest

PROGRAM = os.environ.get("TUBAL")
on_one_and_three = pytest.mark.parametrize("processes", [1, 3])


def launch(words, processes):
    launcher = ["mpiexec", "-n", str(processes)] if processes > 1 else []
    result = subprocess.run([*launcher, PROGRAM, *map(str, words)],
                            capture_output=True, text=True, errors="replace", timeout=60)
    if "this build has no" in result.stderr:
        pytest.skip(result.stderr.splitlines()[0])
    return result


def run(source, target, processes):
    return launch(["convert", source, target], processes)


def warnings_of(*words, processes=1):
    """Of a command that must succeed."""
    result = launch(words, processes)
    assert result.returncode == 0, result.stderr
    return result.stderr


def read(source, processes=1):
    """The values, and the warnings."""
    said = warnings_of("convert", source, "read.npy", processes=processes)
    return np.load("read.npy"), said


def fill(source, target, *keys, processes=1):
    return warnings_of("complete", source, "-o", target, "--rank=2", "--solver.max_iterations=30",
                       *keys, processes=processes)


def separate(source, target, outliers, processes=1):
    return warnings_of("separate", source, "-o", target, "--outliers", outliers, "--rank=2",
                       processes=processes)


def ramp(*shape):
    """From 0 to 1, and of rank 2."""
    return sum(np.meshgrid(*(np.linspace(0, 1, n) for n in shape), indexing="ij")) / len(shape)


def scattered(shape, share=0.1):
    return np.random.default_rng(1).random(shape) < share


def convert(source, target, processes=1):
    result = run(source, target, processes)
    assert result.returncode == 0, result.stderr
    return target
