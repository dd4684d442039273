"""Bad input ends in one message and one exit code, and harms no file."""
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from PIL import Image

from problems import COMPLETE, RANK, SENSE, SHAPE, completion, sensing
from program import files, refused, saved, summary, tubal, written


@pytest.fixture(autouse=True)
def earlier_run():
    sensing()
    completion()
    saved("out.npy", np.arange(3))
    Path("out.npy.run").mkdir()
    for name in ["summary.json", "history.csv", "config.ini"]:
        written(f"out.npy.run/{name}", "earlier")


def cut_short(name):
    path = Path(name)
    path.write_bytes(path.read_bytes()[:path.stat().st_size // 2])
    return name


def picture(name):
    Image.fromarray(np.random.default_rng(1).integers(0, 256, (64, 64, 3), np.uint8)).save(name)
    return name


def claiming(shape):
    with open("bad.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": shape})
        file.write(bytes(64))
    return "bad.npy"


def mat(**variables):
    scipy.io.savemat("bad.mat", variables)
    return "bad.mat"


BAD_INPUTS = {
    "absent": (lambda: "absent.npy", "No such file"),
    "empty": (lambda: written("bad.npy", ""), "empty"),
    "text": (lambda: written("bad.npy", "some words, and no array\n"), "is not NPY"),
    "truncated npy": (lambda: cut_short("data.npy"), "truncated"),
    "truncated png": (lambda: cut_short(picture("bad.png")), "truncated"),
    "truncated mat": (lambda: cut_short(mat(x=np.ones(SHAPE))), "truncated"),
    "overstated header": (lambda: claiming((10**5, 10**5, 100)), "truncated"),
    "overflowing size": (lambda: claiming((2**40, 2**40, 2**40)), "overflows"),
    "sparse": (lambda: mat(x=scipy.sparse.eye(4, format="csc")), "sparse"),
    "cell": (lambda: mat(x=np.array([np.ones(2), "a"], object)), "cell"),
    "two arrays": (lambda: mat(first=np.ones(SHAPE), second=np.ones(SHAPE)), "second"),
    "nothing observed": (lambda: saved("bad.npy", np.full(SHAPE, np.nan)), "no entry is observed"),
}


@pytest.mark.parametrize("kind", BAD_INPUTS)
def test_bad_input(kind, processes):
    make, cause = BAD_INPUTS[kind]
    name = make()
    refused("complete", name, "-o", "out.npy", "--rank", RANK, naming=[name, cause],
            processes=processes)


@pytest.mark.parametrize("command, words", [
    ([*COMPLETE, "--mask", "A.npy"], ["A.npy", "250x288", "23x18x5"]),
    ([*COMPLETE, "--rank", "19"], ["rank", "19", "18"]),
    ([*COMPLETE, "--rank", "0"], ["solver.rank", "'0'"]),
    ([*COMPLETE, "--solver.method=istht"], ["solver.rank"]),
    ([*COMPLETE, "--solver.rnak=2"], ["solver.rnak", "solver.rank"]),
    ([*COMPLETE, "--solver.step=0,5"], ["solver.step", "comma"]),
    ([*COMPLETE, "--solver.tube_axis=4"], ["solver.tube_axis", "23x18x5"]),
    ([*COMPLETE, "--solver.transform=A.npy"], ["A.npy", "5x5"]),
    ([*COMPLETE[:-1], "nowhere/out.npy"], ["nowhere", "does not exist"]),
    ([*COMPLETE[:-1], "out.xyz"], ["out.xyz", ".npy"]),
    (COMPLETE[:2], ["--output", "missing"]),
    ([word.replace("9x8x4", "9x8x5") for word in SENSE], ["A.npy", "250x288", "250x360"]),
    (["tsvd", "data.npy", "-o", "out.npy"], ["data.npy", "NaN"]),
    (["tsvd", "truth.npy", "-o", "out.npy", "--rank", "19"], ["rank", "19"]),
    (["compleet"], ["compleet", "'complete'"]),
], ids=lambda words: words[-1])
def test_bad_command(command, words, processes):
    refused(*command, naming=words, processes=processes)


def test_unknown_key_in_a_config(processes):
    refused("run", written("a.ini", "[solver]\n\nmetod = cg\n"),
            naming=["a.ini", "3", "solver.metod", "solver.method"], processes=processes)


@pytest.mark.parametrize("name", ["A.npy", "y.npy"])
def test_nan_in_a_sensing_problem(name, processes):
    values = np.load(name)
    values.flat[-1] = np.nan  # which only the last process reads
    saved(name, values)
    refused(*SENSE, "--rank", RANK, naming=[name, "NaN"], processes=processes)


@pytest.mark.parametrize("command", [
    "complete data.npy -o data.npy",
    "complete data.npy -o ./out.npy.run/../data.npy",
    "complete data.npy -o link.npy",
    "complete data.npy -o truth.npy --mask truth.npy",
    "complete data.npy -o out.npy --output.given=data.npy",
    "sense --matrix A.npy --measurements y.npy --shape 9x8x4 -o y.npy",
    "convert data.npy data.npy",
    "tsvd truth.npy -o truth.npy",
    "tsvd U.npy --factors .",
])
def test_an_input_is_never_overwritten(command):
    Path("link.npy").symlink_to("data.npy")
    saved("U.npy", np.ones(SHAPE))
    refused(*command.split(), naming=["would overwrite the input"])


@pytest.mark.parametrize("problem", [
    ["--data.shape=100000x100000x1000", "--generate.mask=entries"],
    ["--data.shape=1000x1000x100", "--sensing.operator=gaussian"],
], ids=["tensor", "matrix"])
def test_too_large_for_any_memory(problem, processes):
    refused("run", written("a.ini", "[generate]\ntensor = lowrank\n"), "--solver.rank=2", *problem,
            naming=["memory", "available"], processes=processes)


def test_too_large_for_a_chosen_memory_limit(monkeypatch, processes):
    monkeypatch.setenv("TUBAL_MEMORY_LIMIT", "50000")
    refused(*COMPLETE, "--rank", RANK, naming=["memory", "48.8 KiB"], processes=processes)


def test_divergence_suggests_a_step_that_works(processes):
    command = [*SENSE, "--rank", RANK, "--solver.method=istht"]
    before = files()
    [message] = tubal(*command, "--solver.step=50", processes=processes, code=3).stderr.splitlines()
    assert summary()["status"] == "diverged"
    assert Path("out.npy").read_bytes() == before[Path("out.npy")]
    tubal(*command, "--" + re.search(r"diverged.*(solver\.step=[\d.e-]+)", message)[1])
    assert summary()["residual"] < 1e-6
