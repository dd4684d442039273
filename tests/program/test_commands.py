"""sense, tsvd, info, the help, and the record of a run."""
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from PIL import Image
from reference import hard_threshold, relative_error

from problems import ALL_METHODS, RANK, SENSE, SHAPE, completion, exactly, observed, sensing
from program import column, complete, refused, saved, summary, tubal, written

COMMANDS = ["run", "complete", "separate", "sense", "tsvd", "convert", "info"]


def slices(x):
    return np.moveaxis(np.fft.fft(x, axis=2), 2, 0)


def adjoint(stack):
    return stack.conj().transpose(0, 2, 1)


def test_sense_from_npy_files(processes):
    _, _, truth = sensing()
    tubal(*SENSE, "--rank", RANK, processes=processes)
    assert relative_error(np.load("out.npy"), truth) < 1e-6
    assert summary()["relative_error"] is None
    assert summary()["residual"] < 1e-6


def test_sense_from_the_variables_of_a_mat_file():
    matrix, y, truth = sensing()
    scipy.io.savemat("both.mat", {"A": matrix, "y": y})
    tubal("sense", "--matrix", "both.mat:A", "--measurements", "both.mat:y", "--shape", "9x8x4",
          "--rank", RANK, "-o", "out.mat")
    [result] = [x for name, x in scipy.io.loadmat("out.mat").items() if not name.startswith("__")]
    assert relative_error(result, truth) < 1e-6


@pytest.mark.parametrize("svd", ["lapack", "scalapack", "subspace"])
@pytest.mark.parametrize("shape", [(13, 9, 4), (8, 11, 3)], ids=str)
def test_truncated_tsvd(svd, shape, processes):
    x = np.random.default_rng(8).standard_normal(shape)
    tubal("tsvd", saved("x.npy", x), "--rank", 3, "-o", "out.npy", "--factors", "factors",
          f"--solver.svd={svd}", processes=processes)
    expected = hard_threshold(x, 3)
    assert relative_error(np.load("out.npy"), expected) < 1e-10
    u, s, v = (slices(np.load(f"factors/{name}.npy")) for name in "USV")
    assert relative_error(u @ s @ adjoint(v), slices(expected)) < 1e-10
    values = np.linalg.svd(slices(x), compute_uv=False)[:, :3]
    assert relative_error(s, values[:, None, :] * np.eye(3)) < 1e-10
    for factor in (u, v):
        assert abs(adjoint(factor) @ factor - np.eye(3)).max() < 1e-12


@pytest.mark.parametrize("options, width", [([], 5), (["--full"], 7)])
def test_whole_tsvd(options, width):
    x = np.random.default_rng(8).standard_normal((7, 5, 4))
    tubal("tsvd", saved("x.npy", x), "--factors", "factors", *options)
    u, s, v = (slices(np.load(f"factors/{name}.npy")) for name in "USV")
    assert u.shape == (4, 7, width)
    assert relative_error(u @ s @ adjoint(v), slices(x)) < 1e-13


def test_info(processes):
    data = completion()[0].astype(np.float32)
    text = tubal("info", saved("data.npy", data), processes=processes).stdout
    fields = dict(re.findall(r"^(\w+): +(.*)$", text, re.MULTILINE))
    assert (fields["format"], fields["shape"], fields["type"]) == ("NPY", "23x18x5", "float32")
    assert [float(x) for x in fields["range"].split(" to ")] == [np.nanmin(data), np.nanmax(data)]
    assert fields["gaps"].startswith(f"{np.isnan(data).sum()} of {data.size} ")
    values = np.linalg.svd(slices(np.nan_to_num(data)), compute_uv=False)
    np.testing.assert_allclose([float(x) for x in text.splitlines()[-1].split()],
                               np.sqrt((values**2).mean(axis=0))[:10], rtol=1e-3)


def test_help_lists_the_commands_once(processes):
    text = tubal("--help", processes=processes).stdout
    assert re.findall(r"^  tubal (\w+)", text, re.MULTILINE) == COMMANDS


@pytest.mark.parametrize("command", COMMANDS)
def test_help_of_a_command(command):
    text = tubal(command, "--help").stdout
    assert text.startswith(f"tubal {command} ")
    solves = command in ["run", "complete", "separate", "sense"]
    assert ("--solver.method" in text) == solves
    assert set(re.findall(r"^  (\w+) ", text, re.MULTILINE)) == set(ALL_METHODS if solves else [])


def test_version():
    text = tubal("--version").stdout
    assert re.match(r"tubal \d+\.\d+\.\d+ \(revision \S+, ", text)
    for word in ["mpi", "fftw", "scalapack", "npy"]:
        assert word in text.lower()


@pytest.mark.parametrize("words", [["--version"], ["--help"], ["complete", "x.npy", "--help"]])
def test_help_and_version_start_no_mpi(words, monkeypatch):
    expected = tubal(*words).stdout
    monkeypatch.setenv("OMPI_MCA_pml", "absent")  # MPI_Init then aborts
    assert tubal(*words).stdout == expected
    assert tubal("info", "absent.npy", code=1).stderr


def test_summary_and_history(processes):
    data, truth = completion()
    result = complete("data.npy", "--rank", RANK, "--data.truth=truth.npy", *exactly(6),
                      "--solver.method=istht", "--output.observed=model", processes=processes)
    record = summary()
    expected = {"format_version": 1, "status": "max_iterations", "iterations": 6, "rank": RANK,
                "processes": processes, "method": "istht", "shape": list(SHAPE),
                "problem": "completion", "measurements": observed().sum(), "resumed_at": 0}
    assert {key: record[key] for key in expected} == expected
    assert record["relative_error"] == pytest.approx(relative_error(result, truth))
    assert record["objective"] == pytest.approx(np.nansum((result - data) ** 2) / 2)
    assert record["residual"] == pytest.approx(relative_error(result[observed()], data[observed()]))
    assert record["seconds"].keys() >= {"solve", "total"}
    assert record["phases"]["read"].keys() == {"min", "max"}
    assert record["build"]["revision"] in tubal("--version").stdout
    assert record["build"]["libraries"]
    assert [sent > 0 for sent in record["traffic"]["bytes_per_iteration"]] == (
        [processes > 1] * processes)
    assert "not converged" in record["warnings"][-1]
    assert list(column("iteration")) == [1, 2, 3, 4, 5, 6]
    assert column("objective")[-1] == record["objective"]


@pytest.mark.parametrize("keys", [[], ["--rank", RANK, "--solver.method=bstoistht", *exactly(7)]])
def test_a_recorded_config_repeats_its_run(keys, monkeypatch):
    completion()
    first = complete("data.npy", "--run.seed=9", *keys)
    config, output = Path("out.npy.run/config.ini").resolve(), Path("out.npy").resolve()
    text = config.read_text()
    output.unlink()
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    tubal("run", config)
    np.testing.assert_array_equal(np.load(output), first)
    assert config.read_text() == text


def test_paths_are_relative_to_the_config_and_keys_override_it():
    completion()
    Path("my études").mkdir()
    Path("data.npy").rename("my études/data.npy")
    tubal("run", written("my études/a.ini", "[data]\ninput = data.npy\n[solver]\nrank = 1\n"
                         "[output]\nfile = out.npy\n"), f"--solver.rank={RANK}")
    assert relative_error(np.load("my études/out.npy"), np.load("truth.npy")) < 1e-6
    assert summary("runs/a")["status"] == "converged"


def test_the_demo_fills_its_hole():
    shutil.copytree(Path(__file__).parents[2] / "configs", "configs")
    tubal("run", "configs/demo.ini", "--output.truth=truth.png", processes=2)
    with Image.open("runs/demo/recovered.png") as result, Image.open("truth.png") as truth:
        assert abs(np.asarray(result, float) - np.asarray(truth)).max() <= 1
    assert summary("runs/demo")["measurements"] == (200 * 300 - 80 * 80) * 3
    assert Path("runs/demo/observed.png").is_file()


@pytest.mark.parametrize("tolerance", [0.05, 0.3, 0.9])
def test_tsvd_keeps_the_fewest_values_that_meet_a_tolerance(tolerance, processes):
    x = np.random.default_rng(1).standard_normal((9, 7, 6)).cumsum(axis=2).cumsum(axis=0)
    said = tubal("tsvd", saved("x.npy", x), "--tolerance", tolerance, "-o", "out.npy",
                 processes=processes).stdout
    ranks = np.array(said.split("slice ranks: ")[1].splitlines()[0].split(), int)
    kept = np.linalg.svd(np.fft.fft(np.load("out.npy")).T, compute_uv=False)
    assert list(ranks) == list((kept > 1e-10).sum(axis=1))
    assert np.linalg.norm(np.load("out.npy") - x) <= tolerance * np.linalg.norm(x)
    # Conjugate slices lose their values in pairs, which may cost one more.
    lost = np.sort(np.linalg.svd(np.fft.fft(x).T, compute_uv=False), axis=None) ** 2
    assert 0 <= ranks.sum() - np.sum(lost.cumsum() > tolerance**2 * lost.sum()) <= 1
    assert f"{ranks.sum() * (9 + 7) + ranks[:4].sum()} numbers stored" in said


def test_a_run_starts_from_a_file():
    _, truth = completion()
    x = complete("data.npy", "--solver.start=truth.npy", "--solver.max_iterations=1")
    assert np.allclose(x, truth) and summary()["rank"] == 2
    refused("tsvd", "truth.npy", "--tolerance", "1,5", naming=["--tolerance"])
