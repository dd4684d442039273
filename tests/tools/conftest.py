import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tools"))


def finished(command, code=0):
    done = subprocess.run([str(word) for word in command], stdin=subprocess.DEVNULL,
                          capture_output=True, text=True, errors="replace", timeout=240)
    assert done.returncode == code, done.stdout + done.stderr
    return done


@pytest.fixture(scope="session")
def program():
    if not os.environ.get("TUBAL"):
        pytest.skip("TUBAL does not name the program")
    return os.environ["TUBAL"]


@pytest.fixture(scope="session")
def solve(program):
    """Runs a config of configs/ into a folder, and returns the folder."""
    def run(config, folder, *keys, processes=1, mpi_options=(), code=0):
        launcher = ["mpiexec", *mpi_options, "-n", processes] if processes > 1 else []
        finished([*launcher, program, "run", ROOT / "configs" / config, *keys,
                  f"--output.dir={folder}"], code)
        return folder
    return run


@pytest.fixture(scope="session")
def tool():
    def run(name, *words, code=0):
        return finished([sys.executable, ROOT / "tools" / name, *words], code)
    return run
