"""The verdicts of docs/paper.md hold on the runs of tools/paper.py, and every config is sound."""
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from reference import random_low_rank
from reproduction import theory

CONFIGS = Path(__file__).resolve().parents[2] / "configs"


def table(folder, name):
    names, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")]
                       for line in (folder / "tables" / f"{name}.md").read_text().splitlines())
    return [dict(zip(names, row)) for row in rows]


def errors(folder, name):
    return {(row["image"], row["method"]): float(row["error"]) for row in table(folder, name)}


@pytest.mark.parametrize("config", sorted(CONFIGS.rglob("*.ini")), ids=lambda path: path.stem)
def test_every_config_is_accepted(program, config, tmp_path):
    done = subprocess.run([program, "run", config, "--dry-run"], cwd=tmp_path, capture_output=True,
                          text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    assert "refused" not in done.stdout


@pytest.fixture(scope="module")
def folder(program, tool, tmp_path_factory):
    """Of the whole of tools/paper.py."""
    made = tmp_path_factory.mktemp("a folder's name")
    tool("paper.py", "-o", made)
    return made


def numbers(folder, name, column):
    return np.array([float(row[column]) for row in table(folder, name)])


def test_it_draws_every_figure_of_the_page(folder):
    page = (CONFIGS.parent / "docs/paper.md").read_text()
    assert {path.name for path in (folder / "figures").iterdir()} == set(
        re.findall(r"figures/(\w+\.png)", page))


def test_step_100_needs_a_variance_of_one_over_m(folder):
    assert [row["status"] for row in table(folder, "variance")] == ["diverged", "max_iterations"]


@pytest.mark.parametrize("name", ["ranks", "sampling"])
def test_aistht_beats_istht(folder, name):
    lead = numbers(folder, name, "istht: last error") / numbers(folder, name, "aistht: last error")
    assert len(lead) == 4 and all(lead > 5)


def test_both_reach_one_floor_and_aistht_sooner(folder):
    floors, times = ([numbers(folder, "noise", f"{method}: {column}")
                      for method in ("istht", "aistht")]
                     for column in ("last error", "iterations to 1.1 x floor"))
    np.testing.assert_allclose(*floors, rtol=0.01)
    assert all(times[0] > 2 * times[1])


def test_larger_batches_pay_only_if_the_step_grows(folder):
    fixed, growing = numbers(folder, "batches", "iterations to 0.001").reshape(2, 5)
    assert np.ptp(fixed) < 0.05 * fixed[0]
    assert all(np.diff(growing) < 0) and growing[0] > 3 * growing[-1]


def test_the_checkerboards(folder):
    rows = {(row["image"].startswith("two"), row["method"]): row
            for row in table(folder, "checkerboard")}
    first, stuck, cg = rows[False, "istht"], rows[True, "istht"], rows[True, "cg"]
    assert float(first["error"]) < 1.29e-8 and int(first["iterations to 0.0001"]) <= 150
    assert float(stuck["error"]) > 0.5
    assert float(cg["error"]) < 1e-13 and int(cg["iterations"]) <= 21
    assert float(rows[False, "shift-map"]["error"]) == 0
    for peer in (False, "biharmonic"), (True, "biharmonic"), (True, "shift-map"):
        assert float(rows[peer]["error"]) > 0.1


def test_the_facade_has_a_long_plateau_and_is_then_exact(folder):
    rows = {row["method"]: row for row in table(folder, "facade")}
    assert int(rows["istht"]["iterations to 0.0001"]) > 300
    assert float(rows["istht"]["error"]) < 3.89e-12
    assert min(float(rows[peer]["error"]) for peer in ("biharmonic", "shift-map")) > 1e-3


def test_the_theory(folder):
    assert max(numbers(folder, "phase", "istht: ratio")) < 2.05
    assert max(numbers(folder, "phase", "cg: ratio")) < 1.45
    assert numbers(folder, "floor", "slope") == pytest.approx([1], abs=0.02)
    assert numbers(folder, "floor", "median error / noise") == pytest.approx(
        numbers(folder, "floor", "on a known tangent space"), rel=0.15)
    bound = 2 * numbers(folder, "trip", "delta_3r, refined")
    assert all(numbers(folder, "trip", "worst ratio") < 0.31 * bound)
    assert list(bound > 1) == list(numbers(folder, "trip", "M/N") <= 8)


def test_a_photograph_is_recovered_exactly_only_when_cut_to_rank(program, tool, tmp_path):
    grain = np.random.default_rng(1).normal(0, 5, (220, 210, 3))
    pixels = 128 + 6 * random_low_rank((220, 210, 3), 3, 1) + grain
    Image.fromarray(pixels.clip(0, 255).astype(np.uint8)).save(tmp_path / "photo.png")
    tool("paper.py", "-o", tmp_path, "--only", "facade", "--photograph", tmp_path / "photo.png",
         "--launcher=")
    error = errors(tmp_path, "facade")
    assert error["photograph cut to rank 3", "cg"] < 1e-8
    assert error["photograph as it is", "cg"] > 1e-3


def test_a_small_photograph_is_refused(program, tool, tmp_path):
    np.save(tmp_path / "small.npy", np.ones((50, 300, 3)))
    done = tool("paper.py", "-o", tmp_path, "--photograph", tmp_path / "small.npy", code=2)
    assert "50x300x3" in done.stderr


def test_the_trip_estimate_finds_a_planted_constant_and_never_exceeds_it():
    shape = (5, 4, 3)
    planted = random_low_rank(shape, 1, 1000).ravel(order="F")
    matrix = np.eye(60) - 0.5 * np.outer(planted, planted) / (planted @ planted)
    sampled, refined = theory.trip_lower_bounds(matrix, shape, 1)
    assert 0 < sampled < refined <= 0.75 + 1e-12
    assert refined == pytest.approx(0.75, rel=1e-3)
