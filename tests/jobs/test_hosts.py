"""Three hosts that talk over TCP, those of tools/with_hosts.sh, against one process."""
import os
import signal

import numpy as np
import pytest
from reference import relative_error
from scipy.ndimage import gaussian_filter

from job_support import (CANNOT_RUN_HERE, CREEPING, PROGRAM, ROOT, SMALL, finish, needs_program,
                         run, script, start, summary, wait_for)

pytestmark = needs_program
HOSTS = ROOT / "tools" / "with_hosts.sh", 3, 2
MODEL = "--output.observed=model"


@pytest.fixture(scope="module", autouse=True)
def three_hosts():
    with start([*HOSTS, "hostname"], ROOT) as process:
        names = finish(process)
    if process.returncode == CANNOT_RUN_HERE:
        pytest.skip(names)
    assert sorted(names.split()) == ["node1", "node1", "node2", "node2", "node3", "node3"]


def into(name):
    return f"--output.file={name}.npy", f"--output.dir={name}"


def assert_agree(folder):
    assert (summary(folder / "hosts")["processes"], summary(folder / "one")["processes"]) == (6, 1)
    assert relative_error(np.load(folder / "hosts.npy"), np.load(folder / "one.npy")) < 1e-12


def run_both(folder, *words):
    run([*HOSTS, PROGRAM, *words, *into("hosts")], folder)
    run([PROGRAM, *words, *into("one")], folder)
    assert_agree(folder)


@pytest.mark.parametrize("keys", [
    ["--solver.method=cg"], ["--solver.method=bstoistht"],
    ["--solver.method=istht", "--solver.svd=scalapack"]], ids=lambda keys: keys[-1])
def test_a_solver_takes_the_same_steps(tmp_path, keys):
    run_both(tmp_path, "run", *SMALL, *keys, MODEL, "--solver.tol=0", "--solver.max_iterations=12")
    # Runs that had converged, or never left zero, would agree whatever their paths.
    assert 1e-7 < summary(tmp_path / "hosts")["relative_error"] < 0.9


def test_a_fill_is_the_same(tmp_path):
    random = np.random.default_rng(1)
    picture = gaussian_filter(random.normal(size=(48, 40, 3)), 2)
    np.save(tmp_path / "x.npy", np.where(random.random(picture.shape) < 0.5, picture, np.nan))
    (tmp_path / "fill.ini").write_text("data.input = x.npy\n")
    run_both(tmp_path, "run", "fill.ini")
    assert summary(tmp_path / "hosts")["method"] == "blend"
    assert relative_error(np.load(tmp_path / "hosts.npy"), picture) < 0.2


def test_a_run_whose_host_is_killed_ends_and_resumes(tmp_path):
    program = script(tmp_path / "program", f'echo $$ >>"$(hostname).pids"; exec "{PROGRAM}" "$@"')
    words = "run", *CREEPING, MODEL
    with start([*HOSTS, program, *words, *into("hosts"), "--checkpoint.every=5",
                "--solver.max_iterations=1000000000"], tmp_path) as job:
        try:
            wait_for((tmp_path / "hosts/checkpoint.bin").exists, "a checkpoint")
            for pid in (tmp_path / "node2.pids").read_text().split():
                os.kill(int(pid), signal.SIGKILL)
        finally:
            output = finish(job)
    assert job.returncode not in (0, 75) and not (tmp_path / "hosts.npy").exists(), output

    # A limit of one iteration only shows where the checkpoint stands.
    run([*HOSTS, PROGRAM, *words, *into("hosts"), "--solver.max_iterations=1"], tmp_path)
    stopped_at = summary(tmp_path / "hosts")["resumed_at"]
    run_both(tmp_path, *words, f"--solver.max_iterations={stopped_at + 20}")
    assert summary(tmp_path / "hosts")["resumed_at"] == stopped_at > 0
