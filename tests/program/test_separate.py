"""tubal separate, and the screen for gross outliers in tubal complete."""
import numpy as np
import pytest
import reference
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image
from reference import random_low_rank, relative_error
from scipy.ndimage import gaussian_filter

from problems import SEPARATE, picture, with_gaps, with_outliers
from program import complete, refused, saved, summary, table, tubal, written

RANDOM = np.random.default_rng(6)
KELVIN = 288 + 40 * gaussian_filter(RANDOM.standard_normal((30, 24, 8)), 2)


def separate(data, *keys, **how):
    saved("data.npy", data)
    tubal(*SEPARATE, "--outliers", "rest.npy", *keys, **how)
    x = np.load("out.npy")
    np.testing.assert_array_equal(np.load("rest.npy"), data - x)
    return x


@pytest.mark.parametrize("shape, rank, share, size, observed", [
    ((30, 30, 8), 2, 0.2, 1, 1), ((60, 50, 12), 10, 0.2, 1e4, 1), ((200, 20, 6), 3, 0.2, 3, 1),
    ((90, 80, 1), 5, 0.1, 100, 1), ((50, 50, 9), 4, 0.05, 10, 0.5)])
def test_low_rank_is_recovered_with_no_options(shape, rank, share, size, observed):
    truth = random_low_rank(shape, rank, seed=1)
    data, hit = with_outliers(truth, share, size)
    data = with_gaps(data, observed)
    x, seen = separate(data), ~np.isnan(data)
    assert relative_error(x, truth) < 1e-7
    assert np.array_equal(x[seen & ~hit], data[seen & ~hit])
    assert summary()["rank"] == rank and summary()["status"] == "converged"
    assert summary()["outlier_share"] == pytest.approx(hit[seen].mean(), abs=1e-4)


@pytest.mark.parametrize("tensor", ["checkerboard", "two_colour_checkerboard", "facade"])
def test_flat_regions_do_not_make_the_rest_outliers(tensor):
    written("a.ini", f"data.shape = 96x96x3\ngenerate.tensor = {tensor}\n")
    tubal("run", "a.ini", "--generate.outliers=0.1", "--generate.outlier_size=1")
    assert summary("runs/a")["relative_error"] < 1e-7


@pytest.mark.parametrize("keys", [[], ["--rank", 3]])
def test_noise_is_kept_or_modelled_but_not_taken_for_outliers(keys):
    truth = random_low_rank((60, 50, 8), 3, seed=1)
    noisy = truth + 0.01 * truth.std() * np.random.default_rng(1).standard_normal(truth.shape)
    data, hit = with_outliers(noisy, 0.1)
    assert np.array_equal(separate(data, *keys)[~hit], noisy[~hit])
    assert relative_error(separate(data, *keys, "--output.observed=model"), truth) < 0.005
    assert summary()["rank"] == 3


@pytest.mark.parametrize("data", [
    random_low_rank((30, 25, 6), 3, seed=1), picture(), KELVIN, np.ones((9, 8, 3)),
    np.zeros((5, 5)), np.array([[1.0]]), RANDOM.standard_normal(500).cumsum(),
    RANDOM.standard_normal((60, 5)) * [1, 1e3, 1e-3, 5, 20]], ids=lambda data: str(data.shape))
def test_clean_data_comes_back_unchanged(data):
    assert np.array_equal(separate(data), data)
    assert summary()["outlier_share"] == 0


def test_detail_in_every_channel_is_not_taken_for_faults_of_whole_pixels():
    data = picture((96, 80, 3)) + 0.02 * np.random.default_rng(1).standard_t(4, (96, 80, 1))
    assert np.array_equal(separate(data, "--solver.recipe=smooth:20:1"), data)


@pytest.mark.parametrize("kind", ["uniform", "salt", "pixels", "huge", "gaps"])
def test_a_picture_comes_out_better_than_by_a_median_filter(kind):
    truth = picture()
    random = np.random.default_rng(1)
    hit = random.random((*truth.shape[:2], 1 if kind == "pixels" else 3)) < 0.15
    wrong = random.random(truth.shape)
    data = np.where(hit, {"salt": wrong.round(), "huge": 1e4 * wrong}.get(kind, wrong), truth)
    data = with_gaps(data, 0.8) if kind == "gaps" else data
    windows = sliding_window_view(np.pad(data, [(1, 1), (1, 1), (0, 0)], "reflect"), (3, 3), (0, 1))
    x, trivial = separate(data), np.nanmedian(windows, axis=(3, 4))
    assert relative_error(x, truth) < 0.8 * relative_error(np.nan_to_num(trivial, nan=0.5), truth)
    assert summary()["outlier_share"] == pytest.approx(0.15, abs=0.03)


def test_spikes_leave_a_series_and_a_table_of_mixed_units():
    walk = RANDOM.standard_normal((400, 1)).cumsum(axis=0)
    for truth in walk, (walk + 0.3 * RANDOM.standard_normal((400, 4))) * [1, 1e3, 1e-3, 30]:
        hit = np.zeros(truth.shape, bool)
        hit.flat[7::41] = True
        x = separate(truth + hit * 4 * truth.std(axis=0))
        assert (abs(x - truth) < 0.7 * truth.std(axis=0)).all()
        assert np.mean(x[~hit] == truth[~hit]) > 0.99


def test_a_drawing_on_white_is_not_taken_for_a_blank_page():
    data = np.ones((40, 40))
    data[8:24, 10:30] = picture()[:16, :20, 0] / 2
    assert relative_error(separate(data), data) < 0.05


def test_rank_one_gives_the_still_background_of_a_video():
    background = np.repeat(picture()[:, :, :1], 24, axis=2)
    video = background + 0.003 * np.random.default_rng(1).standard_normal(background.shape)
    for frame in range(24):
        video[20:32, frame:frame + 6, frame] = 0
    x = separate(video, "--rank", 1, "--solver.tube_axis=2", "--output.observed=model")
    assert abs(x - background).max() < 0.02


@pytest.mark.parametrize("truth, method, bound", [
    (random_low_rank((40, 36, 6), 3, seed=1), "auto", 1e-9), (picture((32, 30, 3)), "blend", 0)])
def test_results_agree_on_any_number_of_processes(truth, method, bound):
    data = with_gaps(with_outliers(truth, 0.1, size=3)[0], 0.9)
    alone = separate(data, f"--solver.method={method}")
    for processes, threads in (2, 1), (3, 2), (7, 1):
        x = separate(data, f"--solver.method={method}", f"--run.threads={threads}",
                     processes=processes)
        assert relative_error(x, alone) <= bound
    tubal("run", "out.npy.run/choice.ini")
    assert relative_error(np.load("out.npy"), alone) <= 100 * bound


@pytest.mark.parametrize("observed", [1, 0.8])
def test_rpca_finds_the_optimum_that_numpy_finds(observed, processes):
    # On data that is not of low rank, so that the optimum depends on lambda.
    data = with_gaps(with_outliers(picture((24, 20, 4)), 0.1, size=2)[0], observed)
    x = separate(data, "--solver.method=rpca", processes=processes)
    assert relative_error(x, reference.rpca(data)) < 1e-3 < relative_error(x, picture((24, 20, 4)))


def test_rpca_recovers_low_rank():
    truth = random_low_rank((40, 40, 8), 3, seed=1)
    x = separate(with_outliers(truth, 0.1, 1e3)[0], "--solver.method=rpca")
    assert relative_error(x, truth) < 1e-6 and summary()["rank"] == 3


def test_a_sweep_makes_its_own_outliers():
    written("a.ini", "data.shape = 24x24x4\ngenerate.tensor = lowrank\ndata.outliers = separate\n"
            "solver.rank = 2\nsweep.generate.outliers = 0 0.1 0.8\n")
    tubal("run", "a.ini", processes=2)
    rows = table("runs/a/results.csv")
    assert [float(row["relative_error"]) < 1e-7 for row in rows] == [True, True, False]
    assert float(rows[1]["outlier_share"]) == pytest.approx(0.1, abs=0.02)


def test_a_picture_of_outliers_has_their_sizes():
    data = (255 * picture()).astype(np.uint8)
    data[5::9, 3::7] = 0
    Image.fromarray(data).save("in.png")
    tubal("separate", "in.png", "-o", "out.png", "--outliers", "rest.png")
    x, rest = (np.array(Image.open(name), int) for name in ("out.png", "rest.png"))
    assert abs(rest - abs(data - x)).max() <= 1 and rest[5::9, 3::7].mean() > 50


def test_refusals(processes):
    saved("data.npy", KELVIN)
    refused(*SEPARATE, "--solver.method=istht", "--rank", 2, naming=["istht cannot separate"],
            processes=processes)
    refused(*SEPARATE, "--outliers", "data.npy", naming=["overwrite"], processes=processes)
    refused(*SEPARATE, "--outliers", "a.npy", "--data.outliers=none", naming=["data.outliers"])
    refused(*SEPARATE, "--generate.outliers=2", naming=["generate.outliers"])


def alarms():
    return " ".join(warning for warning in summary()["warnings"] if "far outside" in warning)


@pytest.mark.parametrize("values, step, processes", [
    ([-9999], 10**6, 3), ([0], 97, 1), ([-999, 32767], 3, 3), ([1e20], 2, 1), ([-1.7e308], 50, 1)])
def test_complete_takes_markers_for_gaps_and_names_them(values, step, processes):
    data = with_gaps(KELVIN)
    for first, value in enumerate(values):
        data.flat[first + 11::step] = value
    x = complete(saved("data.npy", data), "--solver.effort=quick", processes=processes)
    assert abs(x - KELVIN).max() < 3
    key = alarms().split("say so with ")[1].split(", ")[0]
    assert np.array_equal(complete("data.npy", "--solver.effort=quick", "--" + key), x)
    assert not alarms()


def test_markers_are_found_within_a_variable_kept_on_request_and_are_outliers_to_separate():
    data = (5 + RANDOM.standard_normal((80, 4))) * [1, 1e4, 1e-2, 30] - [0, 5e4, 0, 0]
    data[3, 0] = np.nan
    data[[9, 40], 2] = 9999
    assert complete(saved("data.npy", data))[9, 2] < 1 and "data.missing=9999" in alarms()
    assert complete("data.npy", "--data.outliers=none")[9, 2] == 9999 and not alarms()
    assert separate(data)[9, 2] < 1 and summary()["outlier_share"] == pytest.approx(2 / 319)


@pytest.mark.parametrize("share", [1e-3, 0.1])
def test_complete_points_to_separate_for_other_outliers(share):
    complete(saved("data.npy", with_outliers(KELVIN, share, 300)[0]), "--solver.max_iterations=0")
    assert "tubal separate" in alarms()


@pytest.mark.parametrize("data", [
    RANDOM.lognormal(0, 1.5, (40, 40, 9)), RANDOM.standard_t(3, (40, 40, 9)),
    RANDOM.poisson(0.05, (40, 40, 9)), 255.0 * (RANDOM.random((40, 40)) < 0.1),
    np.maximum(0, RANDOM.standard_normal((200, 30)) - 1) ** 2,
    np.c_[np.full(60, 2012), RANDOM.standard_normal((60, 3))],
    0.01 * RANDOM.standard_normal(KELVIN.shape) + 100 * (KELVIN > 290)],
    ids=["lognormal", "t", "counts", "binary", "rain", "year", "object"])
def test_ordinary_data_raises_no_alarm(data):
    complete(saved("data.npy", with_gaps(data)), "--solver.max_iterations=0")
    assert not alarms()
