"""tools/benchmark.py, on made files in the place of public ones."""
import numpy as np
import pytest
import scipy.io
from benchmarks import accuracy, natural, work
from benchmarks.bench import Bench


def test_a_case_says_what_data_it_lacks(program, tool, tmp_path):
    assert "--data" in tool("benchmark.py", "fills", "--program", program, code=1).stderr
    assert "facade.bmp" in tool("benchmark.py", "splits", "--program", program, "--data", tmp_path,
                                code=1).stderr


def test_trivial_fills_restore_a_plane():
    truth = np.indices((12, 14, 3)).sum(axis=0).astype(float).swapaxes(0, 1)
    given = np.where(accuracy.box(truth, slice(5, 8), slice(4, 7)), np.nan, truth)
    fills = dict(accuracy.trivial_fills(given))
    for name in "lines along axis 1", "lines along axis 2", "biharmonic inpainting":
        assert fills[name] == pytest.approx(truth)
    assert abs(fills["the nearest entry"] - truth).max() == 2


def test_the_shots_are_scored_frame_by_frame(program, tmp_path, capsys):
    i, j, k = np.indices((24, 24, 4))
    truth = 128 + 100 * np.sin((i + k) / 5) * np.cos(j / 7)
    mask = 1.0 * (np.random.default_rng(1).random((24, 24, 2)) < 0.5)
    measured = (mask[:, :, None] * truth.reshape(24, 24, 2, 2)).sum(axis=3)
    for name in "traffic.mat", "runner.mat", "drop.mat":
        scipy.io.savemat(tmp_path / name, {"orig": truth, "mask": mask, "meas": measured})
    natural.shots(Bench(program, tmp_path, 1, None, tmp_path))
    scores = [float(line.split()[2]) for line in capsys.readouterr().out.splitlines()]
    assert len(scores) == 6 and min(scores) > 25
    assert natural.frame_psnr(np.ones((2, 2, 1)) * [0.1, 0.001], 0) == pytest.approx(40)


def test_the_meter_gives_the_work_of_each_process(program, tmp_path):
    bench = Bench(program, tmp_path, 1, None, None)
    bench.write_problem((20, 20, 4), 1, share=0.7)
    seconds, _ = work.metered(bench, 3)
    assert len(seconds) == 3 and min(seconds) > 0
