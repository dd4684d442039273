"""What the tests of the jobs share."""
import csv
import json
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
JOBS = ROOT / "jobs"
PROGRAM = os.environ.get("TUBAL")
needs_program = pytest.mark.skipif(not PROGRAM, reason="TUBAL does not name the program")
ODD_NAME = "a b'c\"$(touch made);`touch made`*é"
CANNOT_RUN_HERE = 77
PATIENCE = 180  # seconds; only a failing test waits this long

SMALL = ROOT / "configs" / "completion.ini", "--data.shape=24x20x4", "--generate.rank=2", \
    "--solver.rank=2", "--generate.rate=0.7"
SWEEP = ROOT / "configs" / "sweep.ini", "--data.shape=16x16x4", "--sweep.trials=1", \
    "--solver.max_iterations=40"
SCALING = ROOT / "configs" / "scaling.ini", "--data.shape=24x20x4", "--solver.max_iterations=4"
# So short a step that every iteration shows in the result.
CREEPING = *SMALL, "--solver.method=aistht", "--solver.step=1e-7", "--solver.tol=0"


def run(command, folder, code=0, **variables):
    command = [str(word) for word in command]
    with start(command, folder, **variables) as process:
        output = finish(process)
    assert code is None or process.returncode == code, output
    return output


def start(command, folder, **variables):
    environment = {name: value for name, value in os.environ.items()
                   if not name.startswith(("SLURM_", "SBATCH_", "TUBAL_"))}
    environment.update({name: str(value) for name, value in variables.items()})
    return subprocess.Popen([str(word) for word in command], cwd=folder, env=environment,
                            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                            text=True, errors="replace")


def finish(process):
    try:
        return process.communicate(timeout=PATIENCE)[0]
    except subprocess.TimeoutExpired:
        process.terminate()  # the scripts then stop what they started
        try:
            process.wait(timeout=30)
        finally:
            process.kill()
        raise


def script(path, text):
    path.write_text(f"#!/bin/bash\n{text}\n")
    path.chmod(0o755)
    return path


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return result


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def untimed_table(folder):
    with open(folder / "results.csv", newline="") as file:
        return [{**row, "seconds": ""} for row in csv.DictReader(file)]


def write_endless_config(path):
    """A run that cannot end before it is signalled, however fast the machine."""
    path.write_text("solver.max_iterations = 1000000000\n" + CREEPING[0].read_text())


def let_it_end(config, folder):
    """Gives a stopped run 20 more iterations, and returns where it stopped."""
    stopped = summary(folder)
    assert stopped["status"] == "interrupted"
    config.write_text(config.read_text().replace("1000000000", str(stopped["iterations"] + 20)))
    return stopped["iterations"]


def assert_equals_unbroken_run(config, folder, result):
    run([PROGRAM, "run", config, *CREEPING[1:], "--output.dir=unbroken",
         "--output.file=unbroken.npy", "--output.observed=model"], folder)
    unbroken = np.load(folder / "unbroken.npy")
    assert unbroken.any()
    assert np.linalg.norm(np.load(result) - unbroken) < 1e-9 * np.linalg.norm(unbroken)


def assert_scaling_study(folder, shapes):
    found = {run["processes"]: run["shape"] for run in map(summary, folder.iterdir())}
    assert found == shapes
