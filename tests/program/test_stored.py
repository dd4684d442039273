"""Checkpoints that a release wrote, kept in stored/, must go on resuming in every later one.

Each is iteration STOP of its case. Never write them again: a new format gets a folder of its own.
"""
import shutil
from pathlib import Path

import numpy as np
import pytest

from program import summary, tubal

STORED = sorted(Path(__file__).parent.glob("stored/format-*/*.bin"))
STOP = 45
CASES = {
    "cg": ["--solver.method=cg"],
    "aistht": ["--solver.method=aistht", "--rank", 1, "--solver.svd=subspace"],
    "bstoistht": ["--solver.method=bstoistht", "--rank", 1, "--solver.svd=lapack"],
    "nuclear": ["--solver.method=nuclear"],
    "blend": ["--solver.method=blend"],
    "auto": [],
}


def command(case):
    """Whole numbers make the data, and so its hash, the same on every machine."""
    i, j, k = np.indices((9, 8, 2))
    data = ((i - 3) ** 2 + 2 * j + abs(i - j) * (1 + k)).astype(float)
    data[(5 * i + 3 * j + k) % 7 < 2] = np.nan
    np.save("data.npy", data)
    return ["complete", "data.npy", "-o", "out.npy", "--solver.tol=0", *CASES[case]]


def test_every_case_is_stored():
    assert {path.stem for path in STORED} == set(CASES)


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_checkpoint_resumes(path):
    arguments = [*command(path.stem), f"--solver.max_iterations={STOP + 5}"]
    tubal(*arguments)
    unbroken = np.load("out.npy")
    shutil.copy(path, "out.npy.run/checkpoint.bin")
    tubal(*arguments, processes=2)
    assert summary()["resumed_at"] == STOP
    assert np.allclose(np.load("out.npy"), unbroken, rtol=1e-6)
