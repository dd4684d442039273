"""With no options, made cases like measured data must beat a trivial fill, and say how well."""
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from reference import hard_threshold, random_low_rank, relative_error
from scipy.ndimage import gaussian_filter

from problems import picture
from program import complete, refused, saved, summary, tubal


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def chance(shape, rate):
    return np.random.default_rng(1).random(shape) < rate


def field(*shape, width=6, seed=0):
    x = gaussian_filter(noise(*shape, seed=seed), width)
    return x / x.std()


def band(shape, axis, begin, end):
    index = np.indices(shape)[axis]
    return (begin <= index) & (index < end)


def rings(n=96):
    """Fine, curved texture with an edge."""
    i, j = np.indices((n, n))
    return np.sign(np.sin(np.hypot(i - 20, j + 30) / 1.3)) + (i > j)


def traffic():
    """Stations in no order x hours x days."""
    random = np.random.default_rng(2)
    hours = np.exp(field(48, 3, width=(2, 0)))
    stations, days = random.gamma(2, 20, (30, 3)), 0.2 + random.random((16, 3))
    mean = np.einsum("sr,hr,dr->shd", stations, hours, days)
    return random.poisson(mean).astype(float)


def linear(given, axis):
    def line(values):
        known = np.flatnonzero(~np.isnan(values))
        return np.interp(np.arange(values.size), known, values[known]) if known.size else values
    return np.nan_to_num(np.apply_along_axis(line, axis, given), nan=np.nanmean(given))


def rmse(x, truth, gaps):
    return np.sqrt(np.mean((x - truth)[gaps] ** 2))


def trivial_rmse(truth, gaps):
    given = np.where(gaps, np.nan, truth)
    fills = [np.nanmean(given)]
    for axis in range(truth.ndim):
        counts = (~gaps).sum(axis, keepdims=True)
        means = np.nansum(given, axis, keepdims=True) / np.maximum(counts, 1)
        fills += [linear(given, axis), np.where(counts > 0, means, fills[0])]
    return min(rmse(x, truth, gaps) for x in fills)


def fill(truth, gaps, *keys, **how):
    return complete(saved("data.npy", np.where(gaps, np.nan, truth)), *keys, **how)


HOURS = np.arange(2400)
# Each has its truth, its gaps, and the share of the best trivial fill's error that it may have.
CASES = {
    "wide band": lambda: (288 + field(90, 120, width=10), band((90, 120), 1, 50, 66), 0.5),
    "border": lambda: (288 + field(90, 120, width=10), band((90, 120), 0, 84, 90), 0.7),
    "dead column": lambda: (288 + field(64, 64) + noise(64, 64) / 100,
                            band((64, 64), 1, 30, 31), 1.1),
    "short series": lambda: (20 + np.sin(np.arange(40) / 5), np.arange(40) % 6 == 2, 0.5),
    "outages": lambda: (np.sin(HOURS * np.pi / 12) + field(2400, width=100),
                        HOURS % 400 > 360, 0.4),
    "random walk": lambda: (np.cumsum(noise(3000)), np.repeat(chance(150, 0.1), 20), 1.1),
    "texture": lambda: (rings(), chance((96, 96), 0.5), 0.6),
    "lost frames": lambda: (field(30, 34, 20, width=2), band((30, 34, 20), 2, 8, 10), 0.8),
    "time first": lambda: (field(8, 40, 44, width=(1, 3, 3)), chance((8, 40, 44), 0.7), 0.3),
    "lost days": lambda: (traffic(), np.broadcast_to(chance((30, 1, 16), 0.4), (30, 48, 16)), 0.5),
    "lost days, turned": lambda: (traffic().transpose(0, 2, 1),
                                  np.broadcast_to(chance((30, 16, 1), 0.4), (30, 16, 48)), 0.5),
}


@pytest.mark.parametrize("name", CASES)
def test_it_beats_the_trivial_fills_and_knows_its_error(name):
    truth, gaps, share = CASES[name]()
    error = rmse(fill(truth, gaps, processes=2), truth, gaps)
    assert error < share * trivial_rmse(truth, gaps)
    assert error / 3 < summary()["gap_rmse"] < 3 * error
    assert summary()["status"] == "converged"


@pytest.mark.parametrize("method, case, beaten", [
    ("plate", "wide band", "membrane"), ("lines", "random walk", "means"),
    ("membrane", "time first", "means"), ("means", "lost days", "membrane"),
    ("smooth", "texture", "plate"), ("patches", "texture", "smooth"),
    ("ctv", "time first", "membrane"), ("shrink", "lost days", "membrane"),
    ("unfoldings", "lost days, turned", "shrink")])
def test_each_filler_leads_another_on_its_own_ground(method, case, beaten):
    truth, gaps, _ = CASES[case]()
    errors = [rmse(fill(truth, gaps, f"--solver.method={name}"), truth, gaps)
              for name in (method, beaten)]
    assert errors[0] < 0.9 * errors[1]


@pytest.mark.parametrize("keys", [
    [], ["--rank", 2],
    *([f"--solver.method={name}"] for name in ["cg", "shrink", "unfoldings", "ctv"])], ids=str)
@pytest.mark.parametrize("axis", range(3))
def test_no_empty_line_is_left_at_zero(keys, axis):
    truth = 280 + np.tensordot([0.05, 0.1, 0.02], np.indices((24, 20, 8)), 1)
    assert abs(fill(truth, band(truth.shape, axis, 5, 6), *keys) - truth).max() < 0.1


def test_rows_with_too_few_entries_for_an_exact_rank_are_not_trusted():
    truth = 280 + field(60, 3) @ field(3, 70, seed=1, width=(0, 6))
    gaps = chance(truth.shape, 0.3) | (band(truth.shape, 0, 20, 21) & band(truth.shape, 1, 1, 70))
    assert abs(fill(truth, gaps) - truth).max() < 0.5
    assert summary()["method"] == "cg"


@pytest.mark.parametrize("rank", [3, 12])
def test_a_smooth_picture_of_low_rank_is_recovered_exactly(rank):
    truth = hard_threshold(100 + 20 * field(100, 110, 3, width=(2, 2, 1)), rank)
    assert relative_error(fill(truth, chance(truth.shape, 0.3), processes=2), truth) < 1e-7
    assert (summary()["method"], summary()["rank"]) == ("cg", rank)


def weather():
    return np.dstack([5e4 + 3e3 * field(40, 50, seed=1), 10 * field(40, 50, seed=2, width=3),
                      1e-3 * np.exp(field(40, 50, seed=3, width=3))])


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_variables_in_other_units_are_found_and_filled_alike(order, processes):
    truth = weather().transpose(order)
    gaps = chance(truth.shape, 0.3)
    saved("data.npy", np.where(gaps, np.nan, truth))
    said = tubal("complete", "data.npy", "-o", "out.npy", processes=processes).stdout
    axis = order.index(2)
    assert summary()["variable_axis"] == axis + 1 and f"units differ along axis {axis + 1}" in said
    others = tuple({0, 1, 2} - {axis})
    assert np.all((np.load("out.npy") - truth).std(others) < 0.03 * truth.std(others))
    complete("data.npy", "--data.variable_axis=none", "--solver.method=lines")
    assert summary()["variable_axis"] is None


@pytest.mark.parametrize("keys, low, high", [([], 0, np.inf),
                                             (["--data.bounds=0.1..0.9"], 0.1, 0.9)])
def test_fills_keep_within_bounds_and_the_data_stays(keys, low, high):
    truth, gaps = (rings(48) > 0.5).astype(float), chance((48, 48), 0.5)
    free = fill(truth, gaps, "--solver.method=plate", "--data.bounds=none")
    assert free.min() < -0.05 and summary()["bounds"] is None
    np.testing.assert_array_equal(fill(truth, gaps, "--solver.method=plate", *keys),
                                  np.where(gaps, free.clip(low, high), truth))
    assert summary()["bounds"] == ("0.1..0.9" if keys else "0..")


def test_a_picture_keeps_its_range():
    Image.fromarray((255 * (rings(48) > 0.5)).astype(np.uint8)).save("in.png")
    mask = saved("mask.npy", chance((48, 48), 0.5))
    x = complete("in.png", "--mask", mask, "--solver.method=plate")
    assert (x.min(), x.max(), summary()["bounds"]) == (0, 255, "0..255")


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)], ids=["map first", "map last"])
@pytest.mark.parametrize("keys, error", [(["--solver.effort=quick"], 0.1), (["--rank", 1], 3)])
def test_land_is_neither_used_nor_filled(order, keys, error, processes):
    sea = np.hypot(*(np.indices((36, 40)) - 10)) > 9
    truth = np.where(sea[..., None], 288 + field(36, 40, 5), np.nan).transpose(order)
    land, gaps = np.isnan(truth), chance(truth.shape, 0.3)
    keys = [f"--data.domain={saved('sea.npy', sea)}", *keys]
    plain = fill(truth, gaps, *keys, processes=processes)
    np.testing.assert_array_equal(np.isnan(plain), land)
    assert rmse(plain, truth, gaps & ~land) < error
    with_junk = fill(np.where(land, -1e6, truth), gaps & ~land, *keys, processes=processes)
    np.testing.assert_array_equal(with_junk, np.where(land, -1e6, plain))


def test_a_fill_no_better_than_the_mean_says_so():
    fill(10 + noise(40, 30, 4), chance((40, 30, 4), 0.3))
    assert any("no better than the data's mean" in line for line in summary()["warnings"])
    fill(field(40, 30), chance((40, 30), 0.3))
    assert summary()["warnings"] == []


@pytest.mark.parametrize("method", ["auto", "lines", "smooth", "ctv", "shrink", "patches"])
def test_the_model_removes_noise_whichever_filler_wins(method):
    clean = field(64, 64, width=5)
    gaps = chance(clean.shape, 0.2)
    model = fill(clean + 0.2 * noise(64, 64, seed=5), gaps, f"--solver.method={method}",
                 "--output.observed=model")
    assert rmse(model, clean, ~gaps) < 0.75 * 0.2


def test_the_model_of_a_picture_is_the_same_on_any_processes_and_beats_a_blur():
    clean = picture((80, 48, 3))
    noisy, gaps = clean + 0.05 * noise(80, 48, 3), chance(clean.shape, 0.1)
    keys = ["--solver.recipe=smooth:20:1", "--output.observed=model"]
    model = fill(noisy, gaps, *keys)
    assert rmse(model, clean, ~gaps) < 0.95 * min(
        rmse(gaussian_filter(noisy, (width, width, 0)), clean, ~gaps) for width in (0.5, 0.7, 1))
    np.testing.assert_array_equal(fill(noisy, gaps, *keys, processes=3), model)


def test_a_finished_run_goes_on_to_remove_noise():
    keys = [field(40, 40) + noise(40, 40) / 5, chance((40, 40), 0.2),
            "--solver.method=smooth", "--checkpoint.every=1"]
    expected = fill(*keys, "--output.observed=model")
    shutil.rmtree("out.npy.run")
    assert relative_error(fill(*keys), expected) > 0.05
    np.testing.assert_array_equal(fill(*keys, "--output.observed=model"), expected)
    assert summary()["resumed_at"] > 0


def test_the_stored_choice_gives_the_same_bits_on_other_processes():
    truth, gaps, _ = CASES["time first"]()
    first = fill(truth, gaps)
    Path("out.npy").unlink()
    tubal("run", "out.npy.run/choice.ini", processes=3)
    np.testing.assert_array_equal(np.load("out.npy"), first)
    assert summary("out.npy.run/rerun")["gap_rmse"] is None
    np.testing.assert_array_equal(fill(truth, gaps, processes=4), first)


def test_quick_leaves_out_the_patches():
    truth, gaps, _ = CASES["texture"]()
    for effort in ["normal", "quick"]:
        fill(truth, gaps, f"--solver.effort={effort}")
        assert ("patches" in summary()["recipe"]) == (effort == "normal")


@pytest.mark.parametrize("recipe", ["smooth:30:0+ctv:18:0.9+shrink:24:0.1",
                                    "shrink:30:1", "ctv:300:1"])
def test_recipes_of_the_first_release_still_run(recipe):
    truth = field(40, 44, 3, width=(3, 3, 1))
    gaps = chance(truth.shape, 0.4)
    assert rmse(fill(truth, gaps, f"--solver.recipe={recipe}"), truth, gaps) < 0.15


@pytest.mark.parametrize("shape", [(2,), (1, 7), (2, 2), (1, 1, 9),
                                   (3, 2, 2, 2, 3), (5, 1, 6)], ids=str)
@pytest.mark.parametrize("spread", [0, 1])
def test_tiny_and_constant_arrays_stay_near_their_values(shape, spread, processes):
    truth = 7 + spread * noise(*shape).clip(-1, 1)
    gaps = np.arange(truth.size).reshape(shape) % 3 == 1
    assert abs(fill(truth, gaps, processes=processes) - 7).max() <= 4 * spread + 1e-6


@pytest.mark.parametrize("key, words", [
    ("--data.bounds=5..1", ["data.bounds", "lower end first"]),
    ("--data.bounds=0,5..1", ["data.bounds", "comma"]),
    ("--data.variable_axis=4", ["data.variable_axis", "3 axes"]),
    ("--data.domain=small.npy", ["small.npy", "2x2"]),
    ("--solver.recipe=lines/7:1:1", ["solver.recipe", "3 axes"]),
    ("--solver.recipe=splines:1:1", ["solver.recipe", "patches"])])
def test_bad_keys_are_named(key, words, processes):
    saved("data.npy", random_low_rank((6, 5, 3), 1, seed=1))
    saved("small.npy", np.ones((2, 2)))
    refused("complete", "data.npy", "-o", "out.npy", key, naming=words, processes=processes)
