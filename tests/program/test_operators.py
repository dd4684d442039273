"""Sensing through coded cameras, k-space and sparse matrices."""
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from reference import complex_low_rank, k_space, random_low_rank, relative_error, snapshot

from problems import PAPER_METHODS, exactly, picture
from program import refused, saved, summary, table, tubal, written

SHAPE = (30, 27, 4)
REAL, COMPLEX = random_low_rank(SHAPE, 1, seed=1), complex_low_rank(SHAPE, 1, seed=1)
RANDOM = np.random.default_rng(1)
CODE = RANDOM.uniform(-1, 1, SHAPE)
SAMPLED = RANDOM.random(SHAPE) < 0.6
COILS = RANDOM.standard_normal((*SHAPE[:2], 3, 2)) @ [1, 1j]
SPARSE = scipy.sparse.random(1500, REAL.size, 0.01, "csr", random_state=1,
                             data_rvs=RANDOM.standard_normal)


def video(truth=REAL):
    y = snapshot(truth, CODE)
    return truth, y.squeeze(), ["--sensing.operator=snapshot", "--mask", saved("m.npy", CODE)]


def cassi():
    code = CODE[..., :1]
    return REAL, snapshot(REAL, code.repeat(4, 2), 2)[..., 0], [
        "--sensing.operator=snapshot", "--mask", saved("m.npy", code[..., 0]), "--sensing.shift=2"]


def mri():
    return COMPLEX, k_space(COMPLEX) * SAMPLED, ["--sensing.operator=fourier",
                                                 "--sensing.origin=corner"]


def coils():
    y = k_space(COMPLEX[..., None] * COILS[:, :, None], True) * SAMPLED[..., None]
    return COMPLEX, y, ["--sensing.operator=fourier", "--sensing.origin=centre",
                        "--sensing.coils", saved("c.npy", COILS)]


def sparse(truth=REAL, matrix=SPARSE):
    scipy.sparse.save_npz("a.npz", matrix)
    return truth, matrix @ truth.ravel("F"), ["--matrix", "a.npz", "--shape", "30x27x4"]


CASES = {
    "video": video,
    "shots": lambda: video(np.dstack([REAL, random_low_rank(SHAPE, 1, seed=2)])),
    "complex video": lambda: video(COMPLEX),
    "cassi": cassi,
    "mri": mri,
    "coils": coils,
    "sparse": sparse,
    "complex sparse": lambda: sparse(COMPLEX, SPARSE + 1j * SPARSE[::-1]),
}


def command(case):
    truth, y, keys = case()
    return truth, ["sense", "--measurements", saved("y.npy", y), *keys, "-o", "out.npy"]


@pytest.mark.parametrize("name", CASES)
def test_a_low_rank_comes_back_with_no_rank_given(name, processes):
    truth, words = command(CASES[name])
    assert tubal(*words, "--solver.tol=1e-11", processes=processes).stderr == ""
    assert relative_error(np.load("out.npy"), truth) < 1e-8
    assert summary()["rank"] == 1
    assert summary()["held_out_error"] < 1e-6


@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize("name", ["shots", "cassi", "coils", "complex sparse"])
def test_the_papers_solvers_descend_and_resume_on_another_count(name, method):
    truth, words = command(CASES[name])
    words += ["--rank", 1, f"--solver.method={method}", "--solver.probabilities=norm"]
    steps = 1500 if method == "stoistht" else 40
    tubal(*words, *exactly(steps))
    whole = np.load("out.npy")
    assert summary()["residual"] < 0.9
    tubal(*words, *exactly(steps - 9), "--checkpoint.every=10000")
    tubal(*words, *exactly(steps), processes=4)
    assert summary()["resumed_at"] == steps - 9
    assert relative_error(np.load("out.npy"), whole) < 1e-8


@pytest.mark.parametrize("name", CASES)
def test_a_measured_truth_gives_numpys_measurements(name, processes):
    truth, y, keys = CASES[name]()
    keys = [{"--mask": "--sensing.mask", "--matrix": "--sensing.matrix",
             "--shape": "--data.shape"}.get(key, key) for key in keys]
    keys += ["--sensing.mask", saved("m.npy", SAMPLED)] if name in ("mri", "coils") else []
    tubal("run", written("a.ini", "output.given = given.npy"), "--data.input",
          saved("truth.npy", truth), *keys, *exactly(1), processes=processes)
    np.testing.assert_allclose(np.load("given.npy"), y, rtol=0, atol=1e-12 * abs(y).max())


@pytest.mark.parametrize("shift", [0, 2])
def test_a_shot_larger_than_the_first_cache(shift, processes):
    truth, code = RANDOM.random((90, 80, 6)), RANDOM.random((90, 80, 3)) < 0.5
    written("a.ini", "data.input = x.npy\noutput.given = y.npy\nsensing.operator = snapshot")
    saved("x.npy", truth)
    tubal("run", "a.ini", "--sensing.mask", saved("m.npy", code), f"--sensing.shift={shift}",
          *exactly(1), processes=processes)
    np.testing.assert_allclose(np.load("y.npy"), snapshot(truth, code, shift), rtol=1e-14)


@pytest.mark.parametrize("operator, key, values, counts", [
    ("fourier", "rate", "0.3 0.6", [0.3 * 8 * 32**2, 0.6 * 8 * 32**2]),
    ("fourier\nmask = lines", "rate", "0.5 0.75", [4 * 32**2, 6 * 32**2]),
    ("snapshot", "frames", "4 2", [2 * 32**2, 4 * 32**2]),
    ("snapshot\nshift = 1", "frames", "4 2", [2 * 32 * 35, 4 * 32 * 33])])
def test_a_sweep_of_the_sampling_rate_with_a_made_mask(operator, key, values, counts):
    written("a.ini", "generate.tensor = lowrank\ndata.shape = 32x32x8\nsolver.rank = 1\n"
            f"[sensing]\noperator = {operator}\n[sweep]\nsensing.{key} = {values}")
    assert "2 cases" in tubal("run", "a.ini", "--dry-run").stdout
    tubal("run", "a.ini", processes=2)
    rows = table("runs/a/results.csv")
    made = [summary(f"runs/a/{key}={value}_trial=1")["measurements"] for value in values.split()]
    np.testing.assert_allclose(made, counts, rtol=0.05)
    assert float(rows[1]["relative_error"]) < 1e-6
    assert "2 already finished" in tubal("run", "a.ini").stdout


@pytest.mark.parametrize("is_centred", [False, True])
@pytest.mark.parametrize("shape", [(48, 40, 3), (31, 25, 1)])
def test_the_origin_goes_by_the_energy(is_centred, shape):
    truth = picture(shape) + 0j
    done = tubal("sense", "--sensing.operator=fourier", "--rank", min(shape[:2]), "-o", "out.npy",
                 "--measurements", saved("y.npy", k_space(truth, is_centred)), processes=2)
    origin = "centre" if is_centred else "corner"
    assert summary()["origin"] == origin and f"at the {origin}" in done.stdout
    assert relative_error(np.load("out.npy"), truth) < 1e-6


def test_doubtful_k_space_draws_warnings():
    saved("y.npy", k_space(COMPLEX) * SAMPLED * (np.arange(30) > 1)[:, None, None])
    words = ["sense", "--sensing.operator=fourier", "--measurements", "y.npy", "-o", "out.npy",
             *exactly(1)]
    said = tubal(*words).stderr
    assert "give sensing.origin" in said and "2 of the 30 rows" in said
    shifted = saved("m.npy", np.fft.fftshift(SAMPLED, (0, 1)))
    assert "exactly 0" in tubal(*words, "--mask", shifted).stderr


def test_nan_in_k_space_is_not_measured_and_a_mask_may_be_of_lines():
    lines = RANDOM.random((30, 1, 4)) < 0.7
    words = ["sense", "--sensing.operator=fourier", "--sensing.origin=corner", "-o", "out.npy",
             *exactly(6), "--measurements"]
    tubal(*words, saved("y.npy", np.where(lines, k_space(COMPLEX), np.nan)))
    expected = np.load("out.npy")
    tubal(*words, saved("y.npy", k_space(COMPLEX)), "--mask", saved("m.npy", lines), processes=3)
    assert summary()["measurements"] == 27 * lines.sum()
    assert relative_error(np.load("out.npy"), expected) < 1e-10


@pytest.mark.skipif(not shutil.which("bart"), reason="it needs BART")
@pytest.mark.parametrize("sides", [(32, 24), (15, 21)])
def test_fourier_agrees_with_bart(sides, processes):
    def bart(*words):
        subprocess.run(["bart", *map(str, words)], check=True, timeout=60, capture_output=True)

    bart("zeros", 11, *sides, *[1] * 8, 5, "zeros")
    bart("noise", "-s", 1, "zeros", "images")
    bart("zeros", 4, *sides, 1, 3, "zeros")
    bart("noise", "-s", 2, "zeros", "maps")
    bart("fmac", "images", "maps", "seen")
    bart("fft", "-u", 3, "seen", "kspace")
    tubal("run", written("a.ini", "data.input = images\noutput.given = ours.cfl"), *exactly(1),
          "--sensing.operator=fourier", "--sensing.rate=1", "--sensing.coils=maps.hdr",
          processes=processes)
    bart("nrmse", "-t", 1e-6, "kspace", "ours")
    tubal("sense", "--sensing.operator=fourier", "--measurements", "kspace.cfl", "-o", "back.cfl",
          "--sensing.coils=maps.cfl", "--rank", min(sides), "--solver.tol=1e-8",
          processes=processes)
    bart("nrmse", "-t", 1e-5, "images", "back")
    tubal("tsvd", "images", "-o", "whole.cfl")
    bart("nrmse", "-t", 1e-6, "images", "whole")


def test_the_result_is_zero_where_no_coil_sees(processes):
    maps = COILS * (np.arange(27) > 3)[:, None]
    truth = np.outer(COMPLEX[:, 0, 0], COMPLEX[0, :, 0])[..., None]
    y = k_space(truth * maps)  # one slice, with its coils on the third axis
    done = tubal("sense", "--sensing.operator=fourier", "--measurements", saved("y.npy", y),
                 "--sensing.coils", saved("c.npy", maps), "--mask", saved("m.npy", y != 0),
                 "--sensing.origin=corner", "--sensing.rate=0.3", "-o", "out.npy",
                 processes=processes)
    assert "0 at 120 of the 810 pixels" in done.stderr and "sensing.rate had no" in done.stderr
    assert not np.load("out.npy")[:, :4].any()
    assert relative_error(np.load("out.npy")[:, 4:], truth[:, 4:]) < 1e-6


@pytest.mark.parametrize("scale", [0, 1e-200])
def test_a_matrix_that_measures_nothing_draws_a_warning(scale):
    _, words = command(sparse)
    sparse(matrix=scale * SPARSE)
    assert "the result is 0" in tubal(*words).stderr


def changed(name, change):
    return saved(name, change(np.load(name)))


@pytest.mark.parametrize("case, spoil, keys, words", [
    (video, lambda: changed("m.npy", lambda m: m[1:]), [], ["y.npy", "30x27x1", "29x27x4"]),
    (video, lambda: changed("m.npy", lambda m: m[..., 0]), [], ["m.npy", "sensing.shift"]),
    (video, lambda: changed("m.npy", lambda m: m * 1j), [], ["m.npy", "complex"]),
    (video, lambda: changed("m.npy", lambda m: 0 * m), [], ["nothing is measured"]),
    (video, lambda: changed("y.npy", lambda y: y * np.nan), [], ["y.npy", "810 entries"]),
    (video, None, ["--shape", "30x27x6"], ["whole shots"]),
    (video, None, ["--sensing.frames=2"], ["m.npy", "4 frames"]),
    (video, None, ["--sensing.mask=auto"], ["need its mask"]),
    (video, None, ["--sensing.origin=centre"], ["fourier"]),
    (cassi, lambda: changed("y.npy", lambda y: y[:, 1:]), [], ["32 columns", "multiple of 2"]),
    (coils, lambda: changed("c.npy", lambda c: c[..., :2]), [], ["30x27x4x3", "has 2"]),
    (coils, lambda: changed("c.npy", lambda c: c[1:]), [], ["c.npy", "29x27x3"]),
    (coils, lambda: changed("y.npy", lambda y: np.stack([y, y], 4)), [], ["rows x columns"]),
    (coils, None, ["--sensing.coils="], ["sensing.coils is not given"]),
    (mri, lambda: saved("m.npy", SAMPLED[..., :3]), ["--mask", "m.npy"], ["m.npy", "30x27x3"]),
    (mri, lambda: changed("y.npy", lambda y: 0 * y), [], ["nothing is measured"]),
    (mri, None, ["--shape", "27x30x4"], ["y.npy", "27x30x4"]),
    (mri, None, ["--solver.tube_axis=1"], ["solver.tube_axis"]),
    (sparse, lambda: changed("y.npy", lambda y: y[1:]), [], ["a.npz", "1500x3240", "1499"]),
    (sparse, None, ["--data.shape="], ["data.shape"]),
    (sparse, None, ["--sensing.shift=1"], ["snapshot"]),
])
def test_what_does_not_match_gets_one_message(case, spoil, keys, words, processes):
    _, arguments = command(case)
    if spoil:
        spoil()
    refused(*arguments, *keys, naming=words, processes=processes)


def test_a_checkpoint_knows_its_sparse_matrix():
    _, words = command(sparse)
    tubal(*words, *exactly(2), "--checkpoint.every=1")
    sparse(matrix=2 * SPARSE)
    refused(*words, naming=["another run", "sensing.matrix"])
    assert Path("out.npy.run/checkpoint.bin").exists()
