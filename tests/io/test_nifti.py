"""Compares NIfTI's orientations with NiBabel's."""
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from converting import fill, launch, on_one_and_three, ramp, scattered, separate

nibabel = pytest.importorskip("nibabel")
pytestmark = pytest.mark.usefixtures("in_scratch_folder")
FIELD = 100 + 10 * ramp(10, 10, 7)
GAPS = scattered(FIELD.shape)
OBLIQUE = np.array([[-1.92, -0.56, 0, 90], [-0.56, 1.92, 0, -126], [0, 0, 3, -72], [0, 0, 0, 1]])


def make(path, values, turn=((0, 1), (1, 1), (2, 1)), affine=OBLIQUE, is_rigid=False):
    image = nibabel.Nifti1Image(values.astype("f8"), affine).as_reoriented(np.array(turn))
    if is_rigid:
        image.set_qform(image.affine, 1)
        image.set_sform(None, 0)
    image.to_filename(path)
    return path


@pytest.mark.parametrize("turn, is_rigid, processes", [
    ([[0, -1], [1, 1], [2, 1]], False, 1), ([[1, 1], [0, 1], [2, 1]], True, 3),
    ([[2, -1], [0, 1], [1, -1]], False, 3), ([[0, 1], [1, 1], [2, -1]], True, 1)])
def test_a_mask_and_a_truth_are_turned(turn, is_rigid, processes):
    said = fill(make("a.nii", FIELD), "b.npy", "--output.given=given.npy",
                "--mask", make("m.nii", ~GAPS, turn, is_rigid=is_rigid),
                "--data.truth", make("t.nii", FIELD, turn), "--output.truth=truth.npy",
                processes=processes)
    assert said.count("turned") == 2
    assert_array_equal(np.isnan(np.load("given.npy")), GAPS)
    assert_array_equal(np.load("truth.npy"), FIELD)
    assert "turned" in str(json.loads(Path("b.npy.run/summary.json").read_text())["identity"])


def test_a_domain_is_turned_for_each_volume():
    series = np.stack([FIELD, FIELD + 1], -1)
    fill(make("a.nii", series), "b.npy", "--output.given=given.npy",
         "--data.domain", make("m.nii", ~GAPS, [[1, -1], [0, 1], [2, 1]]))
    assert_array_equal(np.isnan(np.load("given.npy")), np.stack([GAPS] * 2, -1))


@on_one_and_three
def test_a_mask_of_another_orientation_and_place_is_refused(processes):
    result = launch(["complete", make("a.nii", FIELD), "-o", "b.npy",
                     "--mask", make("m.nii", ~GAPS, affine=np.eye(4))], processes)
    assert result.returncode == 2 and result.stderr.count("tubal: error") == 1
    assert "m.nii: its orientation" in result.stderr


def test_a_mask_that_lies_elsewhere_is_named():
    make("m.nii", ~GAPS, affine=np.diag([-1, 1, 1, 1]))
    assert "coordinates differ" in fill(make("a.nii", FIELD), "b.npy", "--mask=m.nii")


def test_a_mask_that_is_tilted_is_named():
    tilt = np.eye(4)
    tilt[:2, :2] = [[0.96, -0.28], [0.28, 0.96]]
    make("m.nii", ~GAPS, affine=tilt @ OBLIQUE)
    assert "coordinates differ" in fill(make("a.nii", FIELD), "b.npy", "--mask=m.nii")


def test_outliers_keep_the_geometry():
    spiked = FIELD - 50 * scattered(FIELD.shape, 0.02)
    separate(make("a.nii", spiked), "b.nii", "o.nii.gz")
    rest = nibabel.load("o.nii.gz")
    assert_array_equal(rest.affine, nibabel.load("a.nii").affine)
    assert_allclose(rest.get_fdata(), spiked - nibabel.load("b.nii").get_fdata(), atol=1e-6)
