"""tubal separate leaves alone what is merely sparse, peaked, rounded or skewed, or refuses."""
import numpy as np
import pytest
from reference import random_low_rank
from scipy.ndimage import gaussian_filter

from problems import SEPARATE, picture
from program import saved, summary, tubal


def rain(random, shape, wet):
    return np.round((random.random(shape) < wet) * random.gamma(0.7, 10, shape), 1)


def point_sources(random, shape, width):
    places = np.indices(shape, sparse=True)
    squares = (sum((place - random.uniform(4, place.size - 4)) ** 2 for place in places)
               for _ in range(20))
    light = sum(10 ** random.uniform(2, 3.7) * np.exp(-square / 2 / width**2) for square in squares)
    return random.poisson(100 + light) - 100.0


def states(random, levels, noise):
    held = np.repeat(random.choice(levels, 500), random.geometric(0.25, 500))
    return held + noise * (held > 0) * random.standard_normal(held.size)


CLEAN = {
    "a column of rain": lambda r: np.c_[np.sin(np.arange(900) / 30), rain(r, 900, 0.1)],
    "dummy columns": lambda r: np.c_[r.standard_normal((300, 2)),
                                     np.eye(8)[r.integers(8, size=300)]],
    "days and hours": lambda r: np.c_[np.arange(1500) // 24 % 30 + 1, np.arange(1500) % 24,
                                      r.standard_normal(1500).cumsum()],
    "skewed columns": lambda r: r.lognormal(0, 1.5, (600, 5)),
    "a few skewed rows": lambda r: r.lognormal(0, 3, (16, 3)),
    "a skewed matrix": lambda r: r.lognormal(0, 1, (70, 60)),
    "low counts": lambda r: r.poisson(2, (30, 30, 5)).astype(float),
    "on and off": lambda r: states(r, [0, 1480], 10),
    "three states": lambda r: states(r, [20, 50, 90], 1),
    "stars": lambda r: point_sources(r, (96, 96), 1.1),
    "spectral lines": lambda r: point_sources(r, (2000,), 1.5),
    "a last digit": lambda r: np.round(20 + np.sin(np.arange(1500) / 300) / 8
                                       + r.normal(0, 0.02, 1500), 1),
    "a last digit in a map": lambda r: np.round(10 * gaussian_filter(r.normal(size=(60, 60)), 12)
                                                + r.normal(0, 0.02, (60, 60)), 1)}


@pytest.mark.parametrize("name", CLEAN)
def test_it_is_left_alone(name, processes):
    data = CLEAN[name](np.random.default_rng(processes))
    tubal("separate", saved("data.npy", data), "-o", "out.npy", processes=processes)
    x, axis = np.load("out.npy"), 0 if data.shape[-1] < 30 else None
    assert np.mean(x != data) < 0.003
    assert np.all(abs(x - data).sum(axis) < 0.05 * abs(data).sum(axis))


@pytest.mark.parametrize("shape, wet", [(2000, 0.3), (2000, 0.02), ((50, 40), 0.1)])
def test_events_alone_are_refused(shape, wet, processes):
    saved("data.npy", rain(np.random.default_rng(1), shape, wet))
    said = tubal(*SEPARATE, code=2, processes=processes).stderr
    assert said.count("tubal: error:") == 1 and "cannot be told from outliers" in said


def test_a_sparse_column_is_named_and_still_loses_a_gross_outlier():
    data = CLEAN["a column of rain"](np.random.default_rng(1))
    data[400, 1] = 123456
    tubal("separate", saved("data.npy", data), "-o", "out.npy")
    assert np.argwhere(np.load("out.npy") != data).tolist() == [[400, 1]]
    assert any(line.startswith("variable 2 ") for line in summary()["warnings"])


def test_stars_stay_while_hot_pixels_go():
    random = np.random.default_rng(1)
    sky = point_sources(random, (96, 96), 1.3)
    hot = 3000 * (random.random(sky.shape) < 0.004)
    tubal("separate", saved("data.npy", sky + hot), "-o", "out.npy")
    assert np.linalg.norm(np.load("out.npy") - sky) < 0.1 * np.linalg.norm(sky)


def test_most_entries_are_never_outliers():
    saved("data.npy", random_low_rank((30, 30, 4), 2, seed=1) + picture((30, 30, 4)))
    assert "most entries" in tubal(*SEPARATE, "--rank", 2, "--sensitivity", 100, code=2).stderr
    saved("data.npy", picture())
    assert "most entries" in tubal(*SEPARATE, "--solver.method=rpca").stderr
