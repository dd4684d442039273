"""The solvers against NumPy, and against themselves on other numbers of processes."""
from itertools import islice

import numpy as np
import pytest
import reference
from reference import relative_error

from problems import (ALL_METHODS, COMPLETE, METHODS, PAPER_METHODS, RANK, SENSE, completion,
                      exactly, noisy_completion, sensing, with_gaps)
from program import column, complete, saved, summary, tubal, written


@pytest.fixture(params=["completion", "sensing"])
def problem(request):
    """The command, with the gradient, the truth and a step that converges."""
    if request.param == "completion":
        data, truth = completion()
        command = [*COMPLETE, "--output.observed=model"]
        return command, reference.completion_gradient(data), truth, 1.0
    matrix, y, truth = sensing()
    return SENSE, reference.sensing_gradient(matrix, y), truth, 0.3


@pytest.mark.parametrize("method", ["istht", "aistht"])
def test_iterates_follow_numpy(problem, method):
    command, gradient, truth, step = problem
    iterates = list(islice(getattr(reference, method)(gradient, truth.shape, RANK, step), 30))
    # Each run goes on from the last one's checkpoint, so every iterate is seen.
    keys = [*command, "--rank", RANK, f"--solver.method={method}", f"--solver.step={step}",
            "--solver.svd=lapack", "--data.truth=truth.npy"]
    for number, expected in enumerate(iterates[:12], 1):
        tubal(*keys, *exactly(number), "--checkpoint.every=1")
        assert relative_error(np.load("out.npy"), expected) < 1e-10, number

    tubal(*keys, *exactly(len(iterates)), "--checkpoint.resume=no", processes=2)
    assert relative_error(np.load("out.npy"), iterates[-1]) < 1e-10
    np.testing.assert_allclose(column("relative_error"),
                               [relative_error(x, truth) for x in iterates], rtol=0, atol=1e-10)


@pytest.mark.parametrize("method", PAPER_METHODS)
def test_process_counts_agree(problem, method):
    command, _, truth, _ = problem
    results = {}
    for count in [1, 2, 3, 4, 7]:
        tubal(*command, "--rank", RANK, f"--solver.method={method}", *exactly(20), processes=count)
        assert summary()["processes"] == count
        results[count] = np.load("out.npy")
        assert relative_error(results[count], results[1]) < 1e-9, count
    # Converged runs, or ones that never left zero, would agree whatever their paths.
    assert relative_error(results[1], truth) > 1e-7
    assert relative_error(results[1], truth) < 1


@pytest.mark.parametrize("rank, share, noise", [(3, 0.3, 0), (3, 0.12, 0), (5, 0.5, 0.3)])
def test_nuclear_converges_to_the_minimiser(rank, share, noise, processes):
    truth = reference.random_low_rank((30, 28, 4), rank, seed=1)
    data = with_gaps(truth + noise * np.random.default_rng(1).normal(size=truth.shape), share)
    found = complete(saved("data.npy", data), "--solver.method=nuclear", processes=processes)
    assert summary()["status"] == "converged"
    assert relative_error(found, reference.least_nuclear_norm(data)) < 3e-4


@pytest.mark.parametrize("rank, is_reached", [(1, True), (RANK, True), (15, False)])
def test_nuclear_says_when_it_reaches_a_given_rank(rank, is_reached):
    _, truth = completion()
    found = complete("data.npy", "--solver.method=nuclear", "--rank", rank)
    assert summary()["status"] == "converged"
    assert any("has reached solver.rank" in line for line in summary()["warnings"]) == is_reached
    assert (relative_error(found, truth) < 1e-3) == (rank >= RANK)


@pytest.mark.parametrize("keys, warns", [
    (["--generate.tensor=two_colour_checkerboard", "--generate.mask=hole"], True),
    (["--generate.tensor=checkerboard", "--generate.mask=hole"], False),
    (["--generate.tensor=checkerboard", "--generate.mask=hole", "--solver.tol=1e-4"], False),
    (["--generate.tensor=lowrank", "--generate.mask=entries", "--generate.noise=0.02"], False)],
    ids=["local minimum", "exact", "loose", "noise"])
def test_istht_warns_of_a_local_minimum_and_not_of_noise(keys, warns):
    config = written("a.ini",
                     "data.shape = 128x128x3\n[solver]\nmethod = istht\nrank = 2\nstep = 1")
    said = tubal("run", config, *keys).stderr
    assert summary("runs/a")["status"] == "converged"
    assert ("local minimum" in said) == warns


def test_the_seed_decides_the_batches():
    sensing()
    results = []
    for seed in [1, 2, 1]:
        tubal(*SENSE, "--rank", RANK, "--solver.method=bstoistht", f"--run.seed={seed}",
              *exactly(5))
        results.append(np.load("out.npy"))
    np.testing.assert_array_equal(results[2], results[0])
    assert relative_error(results[1], results[0]) > 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_a_tolerance_of_zero_never_stops_early(method):
    tubal(*COMPLETE, *noisy_completion(method), *exactly(30))
    assert (summary()["status"], summary()["iterations"]) == ("max_iterations", 30)


def test_the_list_of_methods_is_whole():
    message = tubal(*COMPLETE, "--solver.method=?", code=2).stderr
    offered = message.split("must be")[1].replace(" or ", ",").split(",")
    assert sorted(word.strip() for word in offered) == sorted(ALL_METHODS)


@pytest.mark.parametrize("steps", [1, 12])
def test_ctv_follows_its_iteration_in_numpy(steps):
    i, j, k = np.indices((36, 30, 3))
    truth = np.sin(i / 4 + k / 2) * np.cos(j / 5) + (i > j)
    data = np.where(np.random.default_rng(1).random(truth.shape) < 0.5, truth, np.nan)
    start = complete(saved("in.npy", data), "--solver.recipe=membrane:1:1")
    x = complete("in.npy", f"--solver.recipe=ctv:{steps}:1")
    assert relative_error(x - start, reference.ctv(data, start, steps) - start) < 1e-3
