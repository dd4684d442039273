"""Complex tensors in completion, and in the commands that only read."""
import numpy as np
import pytest
import scipy.io
from PIL import Image
from reference import complex_low_rank, complex_threshold, relative_error

from problems import (COMPLETE, FILLERS, RANK, RANKED_METHODS, SHAPE, exactly, observed, picture,
                      with_gaps)
from program import complete, refused, saved, summary, tubal, written

TRUTH = complex_low_rank(SHAPE, RANK, seed=1)


@pytest.mark.parametrize("kind", ["completion", "sensing"])
def test_istht_follows_numpy(kind, processes):
    truth = TRUTH[:9, :8, :4]
    if kind == "completion":
        matrix, step, scale = np.eye(truth.size)[observed(truth.shape).ravel("F")], 1, 1
        command = ["complete", saved("data.npy", with_gaps(truth)), "--output.observed=model"]
    else:
        matrix, step = np.random.default_rng(3).standard_normal((250, truth.size, 2)) @ [1, 1j], 0.1
        command = ["sense", "--matrix", saved("A.npy", matrix), "--shape", "9x8x4",
                   "--measurements", saved("y.npy", matrix @ truth.ravel("F"))]
        scale = 1 / len(matrix)
    x = np.zeros_like(truth)
    for number in range(1, 13):
        gradient = scale * matrix.conj().T @ (matrix @ (x - truth).ravel("F"))
        x = complex_threshold(x - step * gradient.reshape(x.shape, order="F"), RANK)
        if number in (1, 2, 12):  # each run goes on from the last one's checkpoint
            tubal(*command, "-o", "out.npy", "--rank", RANK, "--solver.method=istht",
                  f"--solver.step={step}", "--solver.svd=lapack", *exactly(number),
                  "--checkpoint.every=1", processes=processes)
            assert relative_error(np.load("out.npy"), x) < 1e-10


def test_30_percent_of_the_entries_need_no_rank(processes):
    truth = complex_low_rank((60, 50, 6), 3, seed=2)
    data = with_gaps(truth, 0.3)
    x = complete(saved("data.npy", data), processes=processes)
    assert relative_error(x, truth) < 1e-8
    assert (summary()["rank"], summary()["field"]) == (3, "complex")
    assert summary()["measurements"] == np.isfinite(data).sum()
    np.testing.assert_array_equal(x[np.isfinite(data)], data[np.isfinite(data)])


@pytest.mark.parametrize("method", RANKED_METHODS)
@pytest.mark.parametrize("keys", [[], ["--solver.transform=dct", "--solver.tube_axis=2"]])
def test_each_solver_agrees_with_itself_on_other_counts(method, keys):
    saved("data.npy", with_gaps(TRUTH))
    one, three = (complete("data.npy", f"--solver.method={method}", "--rank", RANK, *exactly(15),
                           *keys, "--output.observed=model", processes=count) for count in (1, 3))
    assert relative_error(three, one) < 1e-9
    assert 1e-9 < relative_error(one, TRUTH) < 1


@pytest.mark.parametrize("method", ["auto", "blend", *FILLERS])
def test_natural_data_is_filled_with_its_parts_as_channels(method):
    i, j, _ = np.indices((48, 40, 3))
    truth = (0.3 + picture()) * np.exp(1j * (i / 15 - j / 20))
    data = with_gaps(truth, 0.5)
    gaps = np.isnan(data)
    x = complete(saved("data.npy", data), f"--solver.method={method}", processes=2)
    np.testing.assert_array_equal(x[~gaps], data[~gaps])
    error = np.sqrt(np.mean(abs(x - truth)[gaps] ** 2))
    assert error < (0.9 if method == "means" else 0.3) * truth.std()
    if method == "auto":
        assert 0.5 < summary()["gap_rmse"] / error < 2
        tubal("run", "out.npy.run/choice.ini", "--output.file=again.npy")
        assert relative_error(np.load("again.npy"), x) < 1e-5


def test_every_way_to_mark_a_gap_takes_both_parts():
    seen = observed()
    expected = complete(saved("data.npy", with_gaps(TRUTH)), "--rank", RANK, *exactly(5))
    for data, keys in [(np.where(seen, TRUTH, complex(1, np.inf)), []),
                       (TRUTH * seen, ["--data.missing=0"]),
                       (np.where(seen, TRUTH, -999 - 999j), ["--data.missing=-999"]),
                       (TRUTH, ["--mask", saved("mask.npy", seen + 0j)])]:
        x = complete(saved("data.npy", data), "--rank", RANK, *exactly(5), *keys)
        np.testing.assert_array_equal(x, expected)


def test_a_marker_in_one_part_alone_is_data():
    data = with_gaps(TRUTH)
    data[0, 0, 0], data[1, 0, 0] = 2j, 3
    x = complete(saved("data.npy", data), "--rank", RANK, "--data.missing=0", *exactly(2))
    assert (x[0, 0, 0], x[1, 0, 0]) == (2j, 3)


def test_values_outside_the_domain_stay():
    domain = np.ones(SHAPE[:2])
    domain[:3, :4] = 0
    data = with_gaps(TRUTH)
    data[:3, :4] = 7 - 7j
    x = complete(saved("data.npy", data), "--rank", RANK, "--data.domain", saved("d.npy", domain))
    assert (x[:3, :4] == 7 - 7j).all()
    assert relative_error(x[domain > 0], TRUTH[domain > 0]) < 1e-7


def test_a_made_tensor_may_be_complex():
    written("a.ini", "[generate]\ntensor = lowrank\nfield = complex\nrank = 2\nmask = entries\n"
            "rate = 0.6\n[data]\nshape = 20x18x4\n[output]\ntruth = truth.npy")
    tubal("run", "a.ini")
    truth = np.load("truth.npy")
    assert summary("runs/a")["relative_error"] < 1e-8
    assert relative_error(complex_threshold(truth, 2), truth) < 1e-13
    assert 0.7 < truth.imag.std() / truth.real.std() < 1.4


@pytest.mark.parametrize("keys, words", [
    (["--solver.method=nuclear"], ["nuclear cannot take complex"]),
    (["--data.outliers=separate"], ["complex"]),
    (["--data.bounds=0..1"], ["data.bounds", "complex"]),
    (["--data.missing=>5"], ["data.missing", "complex"]),
    (["--mask", "data.npy"], ["data.mask must be real"]),
    (["--output.given=given.csv"], ["given.csv", "no complex values"])])
def test_what_cannot_take_it_says_so(keys, words, processes):
    saved("data.npy", with_gaps(TRUTH))
    refused(*COMPLETE, *keys, naming=words, processes=processes)


def test_a_complex_truth_does_not_suit_real_data():
    saved("data.npy", with_gaps(TRUTH.real))
    refused(*COMPLETE, "--data.truth", saved("t.npy", TRUTH), naming=["t.npy", "complex"])


def test_a_picture_gets_the_magnitude_and_a_warning():
    values = 200 * picture() * np.exp(1j * np.arange(3))
    said = tubal("convert", saved("a.npy", values), "a.png").stderr
    assert "magnitude" in said
    assert abs(np.asarray(Image.open("a.png")) - abs(values)).max() <= 0.5


def test_info_and_tsvd():
    saved("a.npy", TRUTH)
    assert "complex128" in tubal("info", "a.npy").stdout
    assert "tubal rank 1" in tubal("tsvd", "a.npy", "--rank", 1, "-o", "b.npy", processes=2).stdout
    assert relative_error(np.load("b.npy"), complex_threshold(TRUTH, 1)) < 1e-13


def test_a_real_array_beside_complex_ones_is_still_chosen_with_a_warning():
    scipy.io.savemat("a.mat", {"kspace": TRUTH, "mask": np.ones(SHAPE)})
    assert "kspace" in tubal("convert", "a.mat", "b.npy").stderr
    assert (np.load("b.npy") == 1).all()
