"""--dry-run against what each method really takes."""
import functools
import re

import numpy as np
import pytest
import scipy.sparse
from PIL import Image
from scipy.ndimage import gaussian_filter

from problems import COMPLETE, FILLERS, METHODS, RANKED_METHODS, SEPARATE, completion, exactly
from program import saved, summary, tubal, written

MIB = 2**20
# Libraries' code and buffers that a tiny run never touches.
SLACK = 8 * MIB


@functools.cache
def idle_bytes(processes):
    completion()
    tubal("complete", "data.npy", "-o", "tiny.npy", "--rank", 1, *exactly(1), processes=processes)
    return sum(summary("tiny.npy.run")["peak_memory_bytes"])


def assert_estimate_holds(command, folder="out.npy.run", processes=1):
    size, unit = re.findall(r"([\d.]+) ([KMG])iB",
                            tubal(*command, "--dry-run", processes=processes).stdout)[-1]
    said = float(size) * 1024 ** ("KMG".index(unit) + 1)
    tubal(*command, processes=processes)
    peak = sum(summary(folder)["peak_memory_bytes"])
    used = peak - idle_bytes(processes)
    assert used - processes * SLACK < said < 4 * used, f"{said / MIB:.0f}, {used / MIB:.0f} MiB"


def smooth_field(shape, observed=0.9):
    random = np.random.default_rng(1)
    field = gaussian_filter(random.standard_normal(shape), 1.5)
    return np.where(random.random(shape) < observed, field, np.nan)


@pytest.mark.parametrize("method", METHODS)
def test_every_method(method):
    is_slow = method in [*FILLERS, "blend", "auto"]
    data = smooth_field((100, 100, 8), 1) if is_slow else smooth_field((160, 160, 32))
    data[40:50, 40:50, 2:6] = np.nan  # few and wide gaps get the largest sample
    saved("data.npy", data)
    keys = ["--rank", 6, *exactly(12)] if method in RANKED_METHODS else []
    keys += exactly(3) if method in ["nuclear", "rpca"] else []
    assert_estimate_holds([*COMPLETE, f"--solver.method={method}", *keys])


@pytest.mark.parametrize("keys, shape", [(["--rank", 6, *exactly(12)], (160, 160, 32)),
                                         (["--solver.recipe=smooth:1:1"], (300, 300, 3))])
def test_separation(keys, shape):
    saved("data.npy", smooth_field(shape))
    assert_estimate_holds([*SEPARATE, *keys])


@pytest.mark.parametrize("keys", [
    ["--solver.method=istht", "--solver.svd=lapack"],
    ["--solver.method=istht", "--solver.svd=scalapack"],
    ["--solver.method=aistht", "--checkpoint.every=1"],
    ["--solver.method=bstoistht", "--solver.probabilities=norm"],
    ["--solver.tube_axis=1", "--generate.mask=entries", "--output.given=given.npy"],
], ids=lambda keys: keys[1])
def test_options_that_take_memory(keys):
    saved("data.npy", smooth_field((200, 200, 40)))
    assert_estimate_holds([*COMPLETE, "--rank", 4, *exactly(2), *keys], processes=2)


@pytest.mark.parametrize("shape", [(1200, 1200, 3), (64, 200, 300)], ids=["picture", "video"])
def test_a_large_fill_takes_at_most_six_times_its_share(shape):
    saved("data.npy", smooth_field(shape))
    assert_estimate_holds([*COMPLETE, "--solver.recipe=smooth:1:0.5+lines/1:1:0.5"], processes=2)
    assert max(summary()["peak_memory_bytes"]) < 6 * 8 * np.prod(shape) / 2 + 150 * MIB


@pytest.mark.parametrize("operator, shape", [
    ("fast", "160x160x32"), ("gaussian", "20x20x10"), ("snapshot", "200x200x32"),
    ("fourier", "160x160x32")])
def test_sensing(operator, shape):
    written("a.ini", f"generate.tensor = lowrank\nsensing.operator = {operator}\n")
    assert_estimate_holds(["run", "a.ini", f"--data.shape={shape}", "--solver.rank=2", *exactly(4)],
                          "runs/a")


@pytest.mark.parametrize("operator, shape", [("snapshot", "400x300x8"), ("fourier", "200x150x12")])
def test_plug_and_play(operator, shape):
    written("a.ini", f"generate.tensor = discs\nsensing.operator = {operator}\n")
    # Its peak comes as the shapes are first compared.
    assert_estimate_holds(["run", "a.ini", f"--data.shape={shape}", "--solver.method=pnp",
                           "--solver.max_iterations=35"], "runs/a", processes=2)


def test_a_sparse_matrix():
    rows, columns = np.random.default_rng(1).integers(0, [[50000], [400000]], (2, 10**6))
    scipy.sparse.save_npz("a.npz", scipy.sparse.csr_matrix((np.ones(10**6), (rows, columns)),
                                                           (50000, 400000)), compressed=False)
    written("a.ini", "generate.tensor = lowrank\ndata.shape = 200x200x10\nsensing.matrix = a.npz")
    assert_estimate_holds(["run", "a.ini", "--solver.rank=2", *exactly(4)], "runs/a", processes=2)


@pytest.mark.parametrize("keys", [["--rank", 6, *exactly(12)], ["--solver.method=smooth"]])
def test_complex_data(keys):
    saved("data.npy", (1 + 1j) * smooth_field((160, 160, 16)))
    assert_estimate_holds([*COMPLETE, *keys])


def test_pictures_that_pass_through_one_process():
    Image.fromarray(np.arange(3 * 900**2, dtype=np.uint8).reshape(900, 900, 3)).save("in.png")
    assert_estimate_holds(["complete", "in.png", "-o", "out.png", "--rank", 1, *exactly(2)],
                          "out.png.run", processes=2)
