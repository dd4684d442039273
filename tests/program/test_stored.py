"""Checkpoints that a release wrote, kept in stored/, must go on resuming in every later one.

Each is from early in its case. Never write them again: a new format gets a folder of its own.
"""
import shutil
from pathlib import Path

import numpy as np
import pytest
from reference import relative_error

from program import refused, summary, tubal

STORED = sorted(Path(__file__).parent.glob("stored/format-*/*.bin"))
STOP = 45
STOPS = {("format-2", "blend"): 3}  # between two waves of its recipe
CASES = {
    "cg": ["--solver.method=cg"],
    "aistht": ["--solver.method=aistht", "--rank", 1, "--solver.svd=subspace"],
    "bstoistht": ["--solver.method=bstoistht", "--rank", 1, "--solver.svd=lapack"],
    "nuclear": ["--solver.method=nuclear"],
    "blend": ["--solver.method=blend"],
    "auto": [],
    "trial": ["--rank", 2, "--generate.mask=entries", "--generate.rate=0.95", "--mask", "mask.npy",
              "--data.truth=whole.npy"],
}
I, J, K = np.indices((9, 8, 2))
# Whole numbers make the data, and so its hash, the same on every machine.
TRUTH = ((I - 3) ** 2 + 2 * J + abs(I - J) * (1 + K)).astype(float)
GAPS = (5 * I + 3 * J + K) % 7 < 2
END = 400
# The error in the gaps at iteration END, when the release that wrote the checkpoint resumed it.
REACHED = {
    ("format-1", "cg"): 0.0879,
    ("format-1", "aistht"): 0.251,
    ("format-1", "bstoistht"): 0.2475,
    ("format-1", "nuclear"): 0.05426,
    ("format-1", "blend"): 0.02934,
    ("format-1", "auto"): 0.02934,
    ("format-1", "trial"): 0.06909,
    ("format-2", "cg"): 0.0879,
    ("format-2", "aistht"): 0.251,
    ("format-2", "bstoistht"): 0.2475,
    ("format-2", "nuclear"): 0.05426,
    ("format-2", "blend"): 0.02814,
    ("format-2", "auto"): 0.02814,
    ("format-2", "trial"): 0.06909,
}


def command(path):
    """Lays out the case as its run left it."""
    np.save("data.npy", np.where(GAPS, np.nan, TRUTH))
    np.save("whole.npy", TRUTH)
    np.save("mask.npy", ~GAPS)
    Path("out.npy.run").mkdir()
    shutil.copy(path, "out.npy.run/checkpoint.bin")
    return ["complete", "data.npy", "-o", "out.npy", "--solver.tol=0", *CASES[path.stem]]


def test_every_case_is_stored():
    assert {path.stem for path in STORED} == set(CASES)


def gap_error(x):
    return relative_error(x[GAPS], TRUTH[GAPS])


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_checkpoint_resumes_to_a_result_that_is_no_worse(path):
    assert path.read_bytes()[8] == int(path.parent.name.removeprefix("format-"))
    arguments = command(path)
    stop = STOPS.get((path.parent.name, path.stem), STOP)
    tubal(*arguments, f"--solver.max_iterations={stop}")
    assert summary()["resumed_at"] == summary()["iterations"] == stop
    history = Path("out.npy.run/history.csv").read_text()
    tubal(*arguments, f"--solver.max_iterations={END}", processes=2)
    assert (summary()["resumed_at"], summary()["iterations"]) == (stop, END)
    assert Path("out.npy.run/history.csv").read_text().startswith(history)
    assert gap_error(np.load("out.npy")) <= 1.001 * REACHED[path.parent.name, path.stem]


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_it_is_refused_for_other_data_or_settings(path):
    arguments = command(path)
    refused(*arguments, "--run.seed=2", naming=["run.seed"])
    np.save("data.npy", np.load("data.npy") + 1)
    refused(*arguments, naming=["belongs to another run: data."])


@pytest.mark.parametrize("method, stop, reached",
                         [("auto", 6, 0.01421), ("blend", 7, 0.01421), ("rpca", 20, 0.08404)])
def test_a_stored_separation_resumes_to_a_result_that_is_no_worse(method, stop, reached):
    np.save("data.npy", np.where(GAPS, np.nan, TRUTH + 90 * ((I + 4 * J + 2 * K) % 19 == 0)))
    Path("out.npy.run").mkdir()
    shutil.copy(Path(__file__).parent / f"stored/separate/{method}.bin",
                "out.npy.run/checkpoint.bin")
    tubal("separate", "data.npy", "-o", "out.npy", f"--solver.method={method}", processes=2)
    assert summary()["resumed_at"] == stop
    # The last fill is chosen after the resumption, so the release may have chosen another.
    assert relative_error(np.load("out.npy"), TRUTH) <= 1.02 * reached
