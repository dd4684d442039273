"""tubal separate."""
import numpy as np
import pytest
import reference
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image
from reference import random_low_rank, relative_error
from scipy.ndimage import gaussian_filter

from problems import SEPARATE, picture, with_gaps, with_outliers
from program import refused, saved, summary, table, tubal, written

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


def test_processes_may_hold_blocks_of_unlike_heights():
    truth = random_low_rank((50, 40, 1), 2, seed=1)
    assert relative_error(separate(with_outliers(truth, 0.05)[0], processes=3), truth) < 1e-7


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


def hot_pixels(scene):
    truth = np.random.default_rng(1).poisson(scene).astype(float)
    return truth, 1500 * (np.random.default_rng(2).random((*scene.shape[:2], 1)) < 0.005)


def runs_of(width, shape):
    """Spikes that are so wide along each axis."""
    faults = np.zeros(shape)
    for number, corner in enumerate(range(5, min(shape) - 5, min(shape) // 5 + 1)):
        faults[(slice(corner, corner + width),) * len(shape)] = (-1) ** number * (3 + number / 3)
    return faults


WAVE = 15 + 10 * np.sin(np.arange(2000) / 40) + 0.1 * RANDOM.standard_normal(2000)
STILL = 400 + 300 * picture((36, 36, 1))
FAULTS = {
    **{f"series, {width} wide": (WAVE, runs_of(width, WAVE.shape)) for width in (1, 2, 3)},
    **{f"picture, {width} wide": (picture()[..., 0], runs_of(width, (48, 40))) for width in (2, 3)},
    "dropouts": (WAVE + 50, -(WAVE + 50) * (RANDOM.random(2000) < 0.08)),
    "hot in a still scene": hot_pixels(STILL + np.zeros(8)),
    "hot in a moving scene": hot_pixels(np.dstack([np.roll(STILL, k, 1) for k in range(8)])),
    "hot in dark frames": hot_pixels(np.full((36, 36, 8), 100))}


@pytest.mark.parametrize("name", FAULTS)
def test_it_catches_what_a_median_filter_does(name):
    truth, faults = FAULTS[name]
    data = truth + faults
    x = separate(data, processes=2)
    assert np.linalg.norm(x - truth) < 0.15 * np.linalg.norm(data - truth)
    assert np.mean((x != data)[data == truth]) < 0.002


@pytest.mark.parametrize("truth", [
    picture(), RANDOM.standard_normal(1500).cumsum(),
    random_low_rank((40, 40, 6), 2, seed=1) + 0.2 * RANDOM.standard_normal((40, 40, 6))],
    ids=["picture", "series", "low rank"])
def test_a_higher_sensitivity_takes_more(truth):
    data = with_outliers(truth, 0.05, size=0.5)[0]
    counts = [np.sum(separate(data, "--sensitivity", level) != data) for level in (0.5, 1, 2)]
    assert counts[0] < counts[1] < counts[2] < 0.1 * data.size


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 0, 1, 2), (0, 3, 1, 2)])
def test_the_background_of_a_colour_video_is_no_worse_than_its_median(order, processes):
    still = np.repeat(picture()[..., None], 15, axis=3)
    video = still + 0.02 * np.random.default_rng(1).standard_normal(still.shape)
    for frame in range(15):
        video[20:32, 2 * frame:2 * frame + 6, :, frame] = 0
    bound = relative_error(np.median(video, axis=3), still[..., 0])
    video[5, 7] = video[9, :, :, 3] = np.nan
    axis = order.index(3)
    x = separate(video.transpose(order), "--background", axis + 1, processes=processes)
    assert relative_error(x, still.transpose(order)) < bound and not np.ptp(x, axis=axis).any()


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
    refused(*SEPARATE, "--background", 4, naming=["data.background", "3 axes"], processes=processes)
    refused(*SEPARATE, "--background", 3, "--rank", 1, naming=["data.background", "solver.rank"])
    refused(*SEPARATE, "--sensitivity", 0, naming=["data.sensitivity"])
    refused(*SEPARATE, "--generate.outliers=2", naming=["generate.outliers"])


def test_equal_frames_of_full_rank_do_not_hide_an_outlier():
    truth = np.dstack([picture((24, 24, 1)) + 0.01 * RANDOM.standard_normal((24, 24, 1))] * 6)
    given = truth.copy()
    given[5, 5, 2] = 30
    assert abs(separate(given) - truth).max() < 0.2


def test_two_spellings_of_one_output_are_refused(processes):
    refused("separate", saved("data.npy", KELVIN), "-o", "x.npy", "--outliers", "./x.npy",
            naming=["two outputs"], processes=processes)
