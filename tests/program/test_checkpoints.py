"""Runs that are killed, signalled or cut short go on to the answer of an unbroken run."""
import random
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from reference import random_low_rank, relative_error

from problems import (COMPLETE, FILLERS, METHODS, RANK, completion, exactly, noisy_completion,
                      picture, with_gaps, with_outliers)
from program import Job, column, complete, refused, saved, send, summary, tubal

FOLDER = Path("out.npy.run")
NEWEST = FOLDER / "checkpoint.bin"
PREVIOUS = FOLDER / "checkpoint.previous.bin"
AISTHT = ["--rank", RANK, "--solver.method=aistht"]
ENDLESS = exactly(10**9)
LIMIT = 18


def unbroken(*keys):
    tubal("complete", "data.npy", "-o", "unbroken.npy", *keys)
    return np.load("unbroken.npy")


def half_written():
    return list(FOLDER.glob(".checkpoint.bin.part-*"))


def version_of_newest():
    try:
        return NEWEST.stat().st_mtime_ns
    except FileNotFoundError:  # between the two renames
        return None


def kill(keys, processes, chance, in_mid_write):
    """Kills a run some checkpoints in. Returns false if the moment was missed."""
    with Job(*COMPLETE, *keys, processes=processes) as job:
        seen = {None, version_of_newest()}
        job.wait_until(lambda: version_of_newest() not in seen)
        workers = job.workers()
        for _ in range(chance.randrange(4)):
            seen.add(version_of_newest())
            job.wait_until(lambda: version_of_newest() not in seen)
        if in_mid_write:
            job.wait_until(half_written)
        else:
            time.sleep(chance.uniform(0, 0.005))
        if job.is_running():
            send(signal.SIGKILL, workers)
        result = job.finish()
    assert result.returncode in (0, -signal.SIGKILL, 128 + signal.SIGKILL), result.stderr
    return not (FOLDER / "history.csv").exists() and (half_written() or not in_mid_write)


# The fillers keep their state as the blend does.
@pytest.mark.parametrize("method", [method for method in METHODS if method not in FILLERS])
def test_a_killed_run_resumes_on_other_processes(method):
    keys = [*noisy_completion(method), "--output.observed=model"]
    expected = unbroken(*keys, *exactly(LIMIT))
    # A run that had converged would hide whatever state a checkpoint loses.
    early = 8 if method == "blend" else LIMIT - 5
    assert relative_error(unbroken(*keys, *exactly(early)), expected) > 1e-7

    keys += [*exactly(LIMIT), "--checkpoint.every=1"]
    chance = random.Random(method)
    for _ in range(20):
        shutil.rmtree(FOLDER, ignore_errors=True)
        if kill(keys, 2, chance, in_mid_write=False) and kill(keys, 1, chance, in_mid_write=True):
            break
    else:
        pytest.fail("no run could be killed in mid-write")
    assert "resuming" in tubal(*COMPLETE, *keys, processes=3).stdout
    assert relative_error(np.load("out.npy"), expected) < 1e-9
    assert summary()["resumed_at"] >= 2
    assert list(column("iteration")) == list(range(1, LIMIT + 1))
    assert not half_written()


@pytest.mark.parametrize("truth, rank", [(random_low_rank((70, 60, 6), 4, seed=1), "auto"),
                                         (picture((40, 8, 3)), "auto"), (picture(), 1),
                                         (np.indices((40, 40, 3)).sum(axis=0) % 2 * [9, 5, 1], 2)])
def test_a_killed_separation_resumes_on_other_processes(truth, rank):
    saved("data.npy", with_gaps(with_outliers(truth, 0.1, size=3)[0], share=0.9))
    keys = ["--data.outliers=separate", f"--solver.rank={rank}"]
    expected = unbroken(*keys)
    total = summary("unbroken.npy.run")["iterations"]
    # Stops in the early stages and in the late ones, and then a kill.
    for limit in sorted({total // 4, total // 2, max(1, total - 25), total - 16, total - 10}):
        tubal(*COMPLETE, *keys, "--checkpoint.every=1000", f"--solver.max_iterations={limit}")
    keys += ["--checkpoint.every=1"]
    (FOLDER / "history.csv").unlink()
    kill(keys, 2, random.Random(1), in_mid_write=False)
    assert "resuming" in tubal(*COMPLETE, *keys, processes=3).stdout
    assert relative_error(np.load("out.npy"), expected) < 1e-9
    assert summary()["resumed_at"] > total - 10


@pytest.fixture
def stopped_at_10():
    """With checkpoints of iterations 5 and 10."""
    completion()
    complete("data.npy", *AISTHT, *exactly(10), "--checkpoint.every=5")


def assert_resumes(iteration, processes):
    keys = [*AISTHT, *exactly(iteration + 8)]
    assert relative_error(complete("data.npy", *keys, processes=processes), unbroken(*keys)) < 1e-9
    assert summary()["resumed_at"] == iteration


def test_a_higher_limit_continues(stopped_at_10, processes):
    assert_resumes(10, processes)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def truncate(path):
    path.write_bytes(path.read_bytes()[:-64])


@pytest.mark.parametrize("damage", [flip_a_bit, truncate])
def test_a_damaged_checkpoint_gives_way_to_the_one_before(stopped_at_10, damage, processes):
    damage(NEWEST)
    assert_resumes(5, processes)
    assert any("damaged" in line for line in summary()["warnings"])


def test_two_damaged_checkpoints_are_refused(stopped_at_10, processes):
    flip_a_bit(NEWEST)
    truncate(PREVIOUS)
    refused(*COMPLETE, *AISTHT, naming=["damaged", "checkpoint.resume=no"], processes=processes)


@pytest.mark.parametrize("key, value", [
    ("solver.rank", 3), ("solver.method", "istht"), ("solver.step", 0.5), ("run.seed", 2),
    ("solver.transform", "dct")])
def test_other_settings_are_refused_by_name(stopped_at_10, key, value):
    keys = {"solver.rank": RANK, "solver.method": "aistht", key: value}
    refused(*COMPLETE, *(f"--{name}={text}" for name, text in keys.items()),
            naming=[key, f"'{value}'"])


def test_other_data_is_refused_unless_the_run_starts_afresh(stopped_at_10, processes):
    data = np.load("data.npy")
    data.flat[np.nanargmax(data)] += 1e-9
    saved("data.npy", data)
    refused(*COMPLETE, *AISTHT, naming=["data.input"], processes=processes)
    complete("data.npy", *AISTHT, *exactly(3), "--checkpoint.resume=no", processes=processes)
    assert (summary()["resumed_at"], summary()["iterations"]) == (0, 3)


def assert_interrupted(result):
    assert result.returncode == 75, result.stderr
    assert "the same command resumes" in result.stderr
    assert summary()["status"] == "interrupted"
    assert not Path("out.npy").exists()
    assert_resumes(summary()["iterations"], processes=2)


@pytest.mark.parametrize("name", ["SIGUSR1", "SIGTERM", "SIGINT"])
def test_a_signal_to_one_process_stops_all(name, processes):
    completion()
    with Job(*COMPLETE, *AISTHT, *ENDLESS, processes=processes) as job:
        assert job.wait_until((FOLDER / "config.ini").exists)
        send(getattr(signal, name), job.workers()[-1:])
        assert_interrupted(job.finish())


def test_a_time_limit_stops_the_run(processes):
    completion()
    assert_interrupted(tubal(*COMPLETE, *AISTHT, *ENDLESS, "--run.time_limit=0.7",
                             processes=processes, code=75))
