"""Natural data from measurements: pnp, and when auto takes it. NumPy does the measuring."""
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from reference import random_low_rank, relative_error
from scipy.io import savemat
from scipy.ndimage import gaussian_filter

from program import refused, saved, summary, tubal, written

SHOT = ["sense", "--sensing.operator=snapshot", "--measurements", "y.npy", "--mask", "mask.npy",
        "-o", "out.npy"]
QUICK = "--solver.effort=quick"


def video(shape=(64, 64, 6)):
    """Blobs with sharp edges, which slide over a smooth background."""
    random = np.random.default_rng(1)
    wide = shape[0] + shape[2], shape[1] + shape[2]
    shade, blobs = (gaussian_filter(random.standard_normal(wide), width) for width in (6, 4))
    blobs = gaussian_filter(1.0 * (blobs > 0.03), 0.8)
    return np.stack([0.3 + 2 * shade[:shape[0], :shape[1]]
                     + 0.4 * blobs[k // 2:k // 2 + shape[0], k:k + shape[1]]
                     for k in range(shape[2])], axis=2)


def with_noise(y, decibels):
    noise = np.random.default_rng(3).standard_normal(y.shape)
    return y + noise * np.sqrt(np.mean(abs(y) ** 2)) * 10 ** (-decibels / 20)


def shoot(truth, decibels=np.inf):
    """Writes the files of SHOT, and returns the trivial result: the same picture in each frame."""
    mask = np.random.default_rng(2).random(truth.shape) < 0.5
    y = with_noise((mask * truth).sum(axis=2), decibels)
    saved("mask.npy", mask)
    saved("y.npy", y)
    still = gaussian_filter(y, 1) / gaussian_filter(1.0 * mask.sum(axis=2), 1)
    return np.broadcast_to(still[..., None], truth.shape)


def sensed(*command, **how):
    tubal(*command, **how)
    return np.load("out.npy")


def rmse(x, truth):
    return np.sqrt(np.mean(abs(x - truth) ** 2))


def assert_error_is_as_expected(x, truth):
    assert 0.5 < summary()["expected_rmse"] / rmse(x, truth) < 2


def test_a_coded_shot_beats_total_variation_and_a_low_rank():
    truth = video()
    trivial = shoot(truth)
    variation = sensed(*SHOT, "--solver.patches=none")
    assert summary()["patches"] == "none"
    low_rank = sensed(*SHOT, "--solver.method=cg")
    quick = sensed(*SHOT, QUICK)
    said = tubal(*SHOT).stdout
    x = np.load("out.npy")
    errors = [rmse(each, truth) for each in (x, quick, variation, trivial)]
    assert errors == sorted(errors) and errors[0] < 0.6 * errors[2] < 0.6 * rmse(low_rank, truth)
    assert summary()["method"] == "pnp" and summary()["warnings"] == []
    assert_error_is_as_expected(x, truth)
    assert f"(patches {summary()['patches']})" in said and "expect an error of about" in said
    # Without noise, the result fits the measurements.
    np.testing.assert_allclose((np.load("mask.npy") * x).sum(axis=2), np.load("y.npy"), atol=1e-4)


def test_the_choice_repeats_the_result():
    shoot(video())
    x = sensed(*SHOT, QUICK)
    Path("out.npy").unlink()
    np.testing.assert_allclose(sensed("run", "out.npy.run/choice.ini", processes=3), x, atol=1e-12)


@pytest.mark.parametrize("decibels", [10, 25])
def test_under_noise_it_stops_before_it_fits_the_noise(decibels):
    truth = video()
    trivial = shoot(truth, decibels)
    start = sensed(*SHOT, "--solver.method=pnp", "--solver.max_iterations=20")
    x = sensed(*SHOT)
    assert rmse(x, truth) < 0.95 * min(rmse(start, truth), rmse(trivial, truth))
    assert summary()["residual"] > 0.5 * 10 ** (-decibels / 20)
    assert_error_is_as_expected(x, truth)


@pytest.mark.parametrize("scale, offset", [(1e-60, 0), (1e60, 0), (1, 1e6)])
def test_units_do_not_matter(scale, offset):
    truth = video((40, 40, 4))
    shoot(truth)
    plain = rmse(sensed(*SHOT, QUICK, "--solver.method=pnp"), truth)
    shoot(scale * truth + offset)
    x = sensed(*SHOT, QUICK)
    assert rmse((x - offset) / scale, truth) == pytest.approx(plain, rel=0.1)


def test_a_mat_file_of_several_shots_goes_in_as_it_is():
    truth = 255 * video((48, 48, 12))
    mask = 1.0 * (np.random.default_rng(2).random((48, 48, 4)) < 0.5)
    shots = (mask[:, :, None] * truth.reshape(48, 48, 3, 4)).sum(axis=3)
    savemat("scene.mat", {"meas": shots, "mask": mask})
    x = sensed("sense", "--sensing.operator=snapshot", "--measurements", "scene.mat:meas", "--mask",
               "scene.mat:mask", "-o", "out.npy", QUICK, processes=2)
    assert relative_error(x, truth) < 0.03


@pytest.mark.parametrize("coils", [1, 3])
def test_lines_of_k_space(coils):
    i, j = np.indices((48, 40)) / 48
    truth = video((48, 40, 16)) * np.exp(2j * i * j)[..., None]
    maps = np.stack([np.exp(3j * c * j - (i - c / 2) ** 2) for c in range(coils)], axis=2)
    maps /= np.linalg.norm(maps, axis=2, keepdims=True)
    density = 0.12 + 0.5 * np.exp(-(np.fft.fftfreq(48) / 0.13) ** 2)
    rows = np.random.default_rng(2).random((48, 1, 16, 1)) < density[:, None, None, None]
    rows[[-2, -1, 0, 1, 2]] = True
    y = rows * np.fft.fft2(truth[..., None] * maps[:, :, None], axes=(0, 1), norm="ortho")
    zero_filled = (np.fft.ifft2(y, axes=(0, 1), norm="ortho") * maps[:, :, None].conj()).sum(axis=3)
    x = sensed("sense", "--sensing.operator=fourier", "--measurements", saved("y.npy", y),
               f"--sensing.coils={saved('maps.npy', maps)}", "-o", "out.npy", processes=2)
    assert summary()["method"] == "pnp"
    assert rmse(x, truth) < 0.4 * rmse(zero_filled, truth)
    assert_error_is_as_expected(x, truth)


@pytest.mark.parametrize("as_matrix", [False, True])
def test_cassi_gets_a_warning_in_place_of_an_expected_error(as_matrix):
    spectra = np.exp(-((np.arange(16) - np.array([[2], [13]])) / 5) ** 2)
    picture = video((48, 48, 2))[..., :1]
    truth = picture * spectra[0] + picture[::-1] * spectra[1]
    code = 1.0 * (np.random.default_rng(2).random((48, 48)) < 0.5)
    i, j, k = (index.ravel(order="F") for index in np.indices(truth.shape))
    matrix = scipy.sparse.csr_matrix((code[i, j], (i + 48 * (j + 2 * k), np.arange(truth.size))))
    y = matrix @ truth.ravel(order="F")
    scipy.sparse.save_npz("a.npz", matrix)
    saved("y.npy", y if as_matrix else y.reshape(48, -1, order="F"))
    saved("mask.npy", code)
    command = [*SHOT, "--sensing.shift=2"]
    if as_matrix:
        command = ["sense", "--matrix", "a.npz", "--shape", "48x48x16", *SHOT[2:4], *SHOT[6:]]
    assert "do not show the error" in tubal(*command, QUICK).stderr
    assert summary()["method"] == "pnp"
    assert summary()["expected_rmse"] is None and summary()["held_out_error"] is None
    assert rmse(np.load("out.npy"), truth) < 0.7 * truth.std()


def scanned(truth, mask):
    y = mask * np.fft.fft2(truth, axes=(0, 1), norm="ortho")
    said = tubal("sense", "--sensing.operator=fourier", "--measurements", saved("y.npy", y), QUICK,
                 "--sensing.origin=corner", "-o", "out.npy").stderr
    return y, said, np.load("out.npy")


def test_a_lattice_in_k_space_beats_view_sharing_and_claims_no_error():
    truth = video((48, 40, 8))
    mask = (np.arange(48)[:, None, None] + np.arange(8)) % 2 == 0
    y, said, x = scanned(truth, mask)
    shared = np.fft.ifft2(np.where(mask, y, np.roll(y, 1, axis=2)), axes=(0, 1), norm="ortho")
    assert rmse(x, truth) < 0.7 * rmse(shared, truth)
    assert "do not show the error" in said and summary()["expected_rmse"] is None


def test_lines_that_are_drawn_uniformly_get_no_expected_error():
    rows = np.random.default_rng(2).random((48, 1, 16)) < 0.2
    rows[[-2, -1, 0, 1, 2]] = True
    assert "do not show the error" in scanned(video((48, 40, 16)), rows)[1]
    assert summary()["expected_rmse"] is None


def test_k_space_without_its_zero_frequency_gets_a_warning():
    mask = np.random.default_rng(1).random((48, 40, 4)) < 0.4
    mask[0, 0] = False
    assert "tensor's mean" in scanned(video((48, 40, 4)), mask)[1]
    assert summary()["expected_rmse"] is None


def test_frames_that_no_shot_sees_follow_their_neighbours():
    truth = video((48, 48, 6))
    mask = np.ones(truth.shape) * [1, 0, 1, 1, 0, 1]
    saved("mask.npy", mask)
    saved("y.npy", (mask * truth).sum(axis=2))
    still = np.load("y.npy")[..., None] / 4
    assert rmse(sensed(*SHOT, QUICK), truth) < 1.2 * rmse(still, truth)
    assert summary()["expected_rmse"] is None


def test_a_still_scene_is_recovered_without_an_overstated_error():
    truth = np.repeat(video((64, 64, 1)), 8, axis=2)
    shoot(truth)
    assert relative_error(sensed(*SHOT, QUICK, "--solver.method=pnp"), truth) < 0.01
    assert summary()["expected_rmse"] is None


@pytest.mark.parametrize("unit", [1, 1j])
def test_positive_patterns_and_uneven_rows_do_as_well_as_random_signs(unit):
    truth = video((32, 32, 1))
    random = np.random.default_rng(1)
    patterns = 1.0 * (random.random((400, truth.size)) < 0.5)
    errors = []
    for a in 2 * patterns - 1, patterns, (2 * patterns - 1) * 10 ** random.uniform(-1, 1, (400, 1)):
        x = sensed("sense", "--matrix", saved("a.npy", unit * a), "--shape", "32x32x1", "-o",
                   "out.npy", "--measurements", saved("y.npy", unit * a @ truth.ravel(order="F")),
                   "--solver.method=pnp", processes=2)
        errors.append(rmse(x.reshape(truth.shape), truth))
    assert max(errors) < 1.5 * errors[0] < 0.15 * truth.std()


def test_measurements_of_nothing_but_noise_get_a_warning():
    shoot(np.random.default_rng(1).standard_normal((48, 48, 4)))
    assert "little better than a constant" in tubal(*SHOT, QUICK, "--solver.method=pnp").stderr


@pytest.mark.parametrize("tensor, shape", [("lowrank", "30x30x4"), ("lowrank", "130x130x4"),
                                           ("facade", "80x80x3"), ("facade", "150x150x3")])
def test_auto_still_finds_an_exact_rank(tensor, shape):
    written("a.ini", f"generate.tensor = {tensor}\ngenerate.rank = 3\ndata.shape = {shape}\n"
            "sensing.operator = fast\nsensing.rate = 0.5\n")
    tubal("run", "a.ini", QUICK)
    found = summary("runs/a")
    assert (found["method"], found["rank"], found["patches"]) == ("cg", 3, None)
    assert found["relative_error"] < 1e-7


def test_auto_finds_a_smooth_rank_that_the_measurements_barely_determine():
    smooth = gaussian_filter(random_low_rank((96, 96, 8), 8, seed=1), (2, 2, 0))
    saved("truth.npy", smooth)
    written("a.ini", "data.input = truth.npy\nsensing.operator = fast\nsensing.rate = 0.22\n")
    tubal("run", "a.ini")
    assert summary("runs/a")["relative_error"] < 1e-6


def test_a_noisy_low_rank_and_a_given_rank_go_to_cg():
    shoot(random_low_rank((60, 60, 2), 1, seed=1), 30)
    tubal(*SHOT)
    assert summary()["method"] == "cg"
    shoot(video())
    tubal(*SHOT, "--rank", 2)
    assert summary()["method"] == "cg"


@pytest.mark.parametrize("keys, naming", [
    (["--solver.patches=8x8"], ["solver.patches", "8x8x2"]),
    (["--solver.patches=8x8x2+"], ["solver.patches"]),
    (["--solver.patches=8x8x9"], ["solver.patches", "too few"]),
    (["--solver.patches=8x8x2", "--solver.method=cg"], ["solver.patches", "pnp"]),
    (["--solver.patches=8x8x2", "--rank", 2], ["solver.patches", "solver.rank"])])
def test_bad_patches_are_refused(keys, naming):
    shoot(video())
    refused(*SHOT, *keys, naming=naming, processes=2)


def stored_sensing(name):
    """Lays out a case of stored/sensing/. Whole numbers make it the same on every machine."""
    i, j, k = np.indices((14, 12, 2))
    truth = (i - 3) ** 2 + 2 * j + abs(i - j) * (1 + k)
    kept = np.flatnonzero(((5 * i + 3 * j + k) % 7 > 1).ravel(order="F"))
    matrix = np.eye(truth.size)[kept]
    Path("out.npy.run").mkdir()
    if name:
        shutil.copy(Path(__file__).parent / f"stored/sensing/{name}.bin",
                    "out.npy.run/checkpoint.bin")
    return truth, ["sense", "--matrix", saved("a.npy", matrix), "--shape", "14x12x2",
                   "--measurements", saved("y.npy", matrix @ truth.ravel(order="F")),
                   "-o", "out.npy"]


STORED = json.loads((Path(__file__).parent / "stored/sensing/cases.json").read_text())


@pytest.mark.parametrize("name", STORED)
def test_a_stored_checkpoint_resumes_with_the_same_command(name):
    truth, command = stored_sensing(name)
    refused(*command, "--run.seed=2", naming=["run.seed"])
    x = sensed(*command, processes=2)
    assert {key: summary()[key] for key in ("resumed_at", "method")} == STORED[name]["summary"]
    assert relative_error(x, truth) <= 1.05 * STORED[name]["error"]


def test_a_new_checkpoint_of_cg_is_not_taken_for_one_of_auto():
    _, command = stored_sensing(None)
    tubal(*command, "--solver.method=cg", "--solver.max_iterations=5", "--checkpoint.every=5")
    refused(*command, naming=["solver.method"])
