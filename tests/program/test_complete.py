"""`tubal complete` with each way to mark gaps and to lay out the data."""
import numpy as np
import pytest
import scipy.fft
from PIL import Image
from reference import random_low_rank, relative_error

from problems import RANK, SHAPE, completion, exactly, observed, with_gaps
from program import complete, saved, summary, tubal

RANKED = ["--rank", RANK]


def test_nan_and_infinities_are_gaps(processes):
    data, truth = completion()
    data[0, 0, :2] = np.inf, -np.inf
    result = complete(saved("data.npy", data), *RANKED, processes=processes)
    assert relative_error(result, truth) < 1e-6
    assert summary()["measurements"] == np.isfinite(data).sum()


def test_the_rank_is_found():
    _, truth = completion((40, 36, 5))
    assert relative_error(complete("data.npy"), truth) < 1e-6
    assert summary()["rank"] == RANK


@pytest.mark.parametrize("marks", ["observed", "missing"])
@pytest.mark.parametrize("axes", [2, 3])
def test_masks(marks, axes, processes):
    _, truth = completion()
    seen = observed(SHAPE[:axes])
    everywhere = np.broadcast_to(np.atleast_3d(seen), SHAPE)
    result = complete(saved("data.npy", truth * everywhere), *RANKED, f"--data.mask_marks={marks}",
                      "--mask", saved("mask.npy", seen == (marks == "observed")),
                      processes=processes)
    assert relative_error(result, truth) < 1e-6
    assert summary()["measurements"] == everywhere.sum()


@pytest.mark.parametrize("junk", [0, 1e300, np.nan, -np.inf])
def test_what_lies_under_the_mask_has_no_effect(junk):
    _, truth = completion()
    keys = [*RANKED, "--mask", saved("mask.npy", observed()), *exactly(4)]
    np.testing.assert_array_equal(
        complete(saved("junk.npy", np.where(observed(), truth, junk)), *keys),
        complete("truth.npy", *keys))


@pytest.mark.parametrize("marker, value, is_gap", [
    ("-999", -999, True), ("0", 0, True), ("-999", 0, False), (">=254", 254, True),
    (">254", 254, False), (">254", 255, True), ("<=-99", -99, True), ("<-99", -99, False)])
def test_markers_and_bounds(marker, value, is_gap):
    _, truth = completion()
    data = np.where(observed(), truth, value)
    result = complete(saved("data.npy", data), *RANKED, f"--data.missing={marker}")
    assert relative_error(result, truth if is_gap else data) < 1e-6
    assert any("nothing is missing" in line for line in summary()["warnings"]) != is_gap


def test_observed_entries_are_kept_or_modelled():
    data, truth = completion()
    data += 0.1 * np.random.default_rng(4).standard_normal(SHAPE)
    kept = complete(saved("data.npy", data), *RANKED)
    model = complete("data.npy", *RANKED, "--output.observed=model")
    np.testing.assert_array_equal(kept, np.where(observed(), data, model))
    assert relative_error(model, truth) < 0.8 * relative_error(kept, truth)


@pytest.mark.parametrize("dtype, unit", [(np.uint8, 1), (np.uint16, 257)])
def test_an_image_keeps_its_depth(dtype, unit, processes):
    picture = (np.outer(np.arange(30) % 15 + 1, np.arange(40) % 16 + 1) * unit).astype(dtype)
    hole = np.zeros(picture.shape, bool)
    hole[10:18, 12:25] = True
    Image.fromarray(picture * ~hole).save("in.png")
    Image.fromarray(hole).save("hole.png")
    tubal("complete", "in.png", "-o", "out.png", "--rank", 1, "--mask", "hole.png",
          "--data.mask_marks=missing", processes=processes)
    with Image.open("out.png") as result:
        np.testing.assert_array_equal(result, picture)


@pytest.mark.parametrize("axis", [1, 2])
def test_tubes_along_another_axis(axis, processes):
    data, truth = (np.moveaxis(x, 2, axis - 1) for x in completion())
    result = complete(saved("data.npy", data), *RANKED, f"--solver.tube_axis={axis}",
                      processes=processes)
    assert relative_error(result, truth) < 1e-6


def test_four_axes(processes):
    random = np.random.default_rng(5)
    left, right = (np.fft.fft2(random.standard_normal((n, RANK, 3, 4))) for n in (22, 19))
    truth = np.fft.ifft2(np.einsum("irkl,jrkl->ijkl", left, right)).real
    result = complete(saved("data.npy", with_gaps(truth)), *RANKED, processes=processes)
    assert result.shape == truth.shape
    assert relative_error(result, truth) < 1e-6


def low_rank_under(matrix):
    random = np.random.default_rng(6)
    left, right = (random.standard_normal((n, RANK, SHAPE[2])) for n in SHAPE[:2])
    return np.einsum("irk,jrk->ijk", left, right) @ matrix


@pytest.mark.parametrize("transform", ["fft", "dct", "Q.npy"])
def test_transforms(transform, processes):
    matrix = np.linalg.qr(np.random.default_rng(7).standard_normal((SHAPE[2], SHAPE[2])))[0]
    saved("Q.npy", matrix)
    truths = {"fft": random_low_rank(SHAPE, RANK, seed=1),
              "dct": low_rank_under(scipy.fft.dct(np.eye(SHAPE[2]), axis=0, norm="ortho")),
              "Q.npy": low_rank_under(matrix)}
    for name, truth in truths.items():
        result = complete(saved("data.npy", with_gaps(truth)), *RANKED, *exactly(80),
                          f"--solver.transform={transform}", processes=processes)
        assert (relative_error(result, truth) < 1e-6) == (name == transform), name
