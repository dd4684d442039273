"""Sweeps: one table, however the cases are shared out."""
from itertools import product
from pathlib import Path

import pytest

from program import files, refused, summary, table, tubal, written

SWEEP = """
[data]
shape = 9x8x4
[generate]
tensor = lowrank
[sensing]
operator = gaussian
rate = 0.9
[solver]
method = istht
tol = 0
max_iterations = 15
[sweep]
solver.rank = 1 2
solver.step = 0.1 0.3 50
trials = 2
"""
RUN = ["run", "study.ini"]


@pytest.fixture(autouse=True)
def config():
    written("study.ini", SWEEP)


def results(folder="runs/study"):
    return table(Path(folder, "results.csv"))


def assert_same_as_a_plain_run(rows):
    tubal(*RUN, "--output.dir=plain")
    assert len(rows) == 12
    for row, plain in zip(rows, results("plain"), strict=True):
        for key in ["case", "seed", "status", "iterations", "rank"]:
            assert row[key] == plain[key]
        assert float(row["relative_error"]) == pytest.approx(float(plain["relative_error"]), 1e-9)


def test_a_row_for_each_case_even_if_it_diverges():
    tubal(*RUN)
    rows = results()
    assert [(row["solver.rank"], row["solver.step"], row["trial"]) for row in rows] == list(
        product("12", ["0.1", "0.3", "50"], "12"))
    assert len({row["relative_error"] for row in rows}) == 12
    for row in rows:
        assert row["status"] == ("diverged" if row["solver.step"] == "50" else "max_iterations")
        record = summary(Path("runs/study", row["case"]))
        assert float(row["relative_error"]) == record["relative_error"]


def test_a_case_is_the_single_run_with_its_keys():
    tubal(*RUN)
    tubal("run", written("one.ini", SWEEP.split("[sweep]")[0]), "--solver.rank=2",
          "--solver.step=0.3", "--run.seed=2")
    assert float(results()[9]["relative_error"]) == summary("runs/one")["relative_error"]


def test_a_second_run_skips_finished_cases():
    tubal(*RUN)
    lost = Path("runs/study", results()[3]["case"])
    (lost / "summary.json").unlink()
    before = files()
    assert "skipping 11" in tubal(*RUN).stdout
    changed = {path.parent for path, data in files().items() if before.get(path) != data}
    assert changed - {lost.parent} == {lost}
    assert len(results()) == 12


def test_other_settings_run_the_cases_again():
    tubal(*RUN)
    tubal(*RUN, "--solver.max_iterations=16")
    assert results()[0]["iterations"] == "16"


def test_a_dry_run_lists_the_cases_and_writes_nothing(processes):
    *cases, total = tubal(*RUN, "--dry-run", processes=processes).stdout.splitlines()
    assert list(Path().iterdir()) == [Path("study.ini")]
    assert total.startswith("12 cases") and "KiB" in total
    tubal(*RUN)
    assert [line.split()[0] for line in cases] == [row["case"] for row in results()]


def test_tasks_give_the_same_table():
    for task, rows_so_far in [(4, 2), (0, 5), (2, 7), (1, 10), (3, 12)]:
        tubal(*RUN, "--sweep.tasks=5", f"--sweep.task={task}")
        assert len(results()) == rows_so_far
    assert_same_as_a_plain_run(results())


@pytest.mark.parametrize("count, each, used", [(3, "auto", "1"), (4, 2, "2"), (3, 3, "3")])
def test_cases_side_by_side_give_the_same_table(count, each, used):
    tubal(*RUN, f"--sweep.processes={each}", processes=count)
    assert {row["processes"] for row in results()} == {used}
    assert_same_as_a_plain_run(results())


def test_a_refused_case_does_not_end_the_rest():
    written("study.ini", SWEEP.replace("rank = 1 2", "rank = 99 2"))
    tubal(*RUN, code=2)
    assert [row["status"] == "refused" for row in results()] == [True] * 6 + [False] * 6
    assert "99" in results()[0]["message"]


def test_a_task_beyond_the_last_is_refused():
    refused(*RUN, "--sweep.tasks=2", "--sweep.task=2", naming=["sweep.task"])
