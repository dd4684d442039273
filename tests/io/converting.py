"""Runs `tubal convert`. TUBAL names the program."""
import os
import subprocess

import pytest

PROGRAM = os.environ.get("TUBAL")
on_one_and_three = pytest.mark.parametrize("processes", [1, 3])


def run(source, target, processes):
    launcher = ["mpiexec", "-n", str(processes)] if processes > 1 else []
    result = subprocess.run([*launcher, PROGRAM, "convert", str(source), str(target)],
                            capture_output=True, text=True, errors="replace", timeout=60)
    if "this build has no" in result.stderr:
        pytest.skip(result.stderr.splitlines()[0])
    return result


def convert(source, target, processes=1):
    result = run(source, target, processes)
    assert result.returncode == 0, result.stderr
    return target
