"""tools/plot.py on folders that the program writes."""
import json
import shutil

import numpy as np
import pytest
from PIL import Image

from plotting.convergence import convergence
from plotting.images import GAP_COLOUR, images, one_frame
from plotting.phase_diagram import success_shares
from plotting.records import Run, ToolError, load_runs
from plotting.sampling import sampling
from plotting.timing import measure_scaling, phase_times, scaling

ODD_NAME = "a \"b\" 'c' $x_{ #é"


@pytest.fixture(scope="module")
def picture_run(solve, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / ODD_NAME
    return solve("completion.ini", folder, "--data.shape=32x48x3", "--generate.tensor=checkerboard",
                 "--generate.square=4", "--generate.mask=hole", "--generate.hole=8x8",
                 "--solver.rank=2", f"--output.given={folder}/given.npy",
                 f"--output.file={folder}/recovered.png")


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def test_a_run_that_has_been_moved_gets_its_figures(tool, picture_run, tmp_path):
    picture_run.rename(tmp_path / "moved")
    try:
        tool("plot.py", tmp_path / "moved", "-o", tmp_path / "plots")
    finally:
        (tmp_path / "moved").rename(picture_run)
    assert names_in(tmp_path / "plots") == {"convergence.png", "images.png", "time.png"}
    for path in (tmp_path / "plots").iterdir():
        assert np.std(Image.open(path).convert("L")) > 5


@pytest.mark.parametrize("config, rates, shares", [
    ("coded_video.ini", "--sweep.sensing.frames=2 4", [0.25, 0.5]),
    ("mri.ini", "--sweep.sensing.rate=0.25 0.5", [0.25, 0.5])])
def test_pnp_lies_below_the_baselines_at_each_sampling_rate(solve, tmp_path, config, rates, shares):
    runs = load_runs(solve(config, tmp_path / "run", "--data.shape=32x32x4", rates,
                           "--solver.effort=quick", "--solver.max_iterations=50"))
    lines = {line.get_label(): line for line in sampling(runs).axes[0].lines}
    assert list(lines) == ["pnp", "cg", "istht", "aistht"]
    errors = lines.pop("pnp").get_ydata()
    assert sorted(errors) == sorted(run.error for run in runs if run.summary["method"] == "pnp")
    for line in lines.values():
        np.testing.assert_allclose(line.get_xdata(), shares)
        assert np.all(np.less(errors, line.get_ydata()))


def test_the_curve_is_the_history(picture_run):
    table = np.genfromtxt(picture_run / "history.csv", delimiter=",", names=True)
    curve = convergence(load_runs(picture_run)).axes[0].lines[-1]
    np.testing.assert_array_equal(curve.get_ydata(), table["relative_error"])


def test_gaps_stand_out_beside_the_recovered_image(picture_run):
    observed, recovered = (axes.images[0].get_array()
                           for axes in images(load_runs(picture_run)).axes)
    gaps = np.all(observed == GAP_COLOUR, axis=2)
    assert gaps.sum() == 64
    np.testing.assert_array_equal(recovered[~gaps], observed[~gaps])


@pytest.mark.parametrize("shape, frame", [((5,), (5, 1, 1)), ((4, 5), (4, 5, 1)),
                                          ((4, 5, 9), (4, 5, 1)), ((4, 5, 3, 7), (4, 5, 3)),
                                          ((4, 5, 7, 3), (4, 5, 3))])
def test_any_array_gives_a_frame(shape, frame):
    assert one_frame(np.zeros(shape)).shape == frame


def test_a_sweep_gets_a_phase_diagram(solve, tool, tmp_path):
    solve("sweep.ini", tmp_path, "--sweep.solver.rank=3 1", "--sweep.generate.rate=0.05 0.8",
          "--sweep.trials=2", "--solver.max_iterations=40")
    ranks, rates, shares = success_shares(load_runs(tmp_path), ["solver.rank", "generate.rate"],
                                          1e-3)
    assert [ranks.tolist(), rates.tolist()] == [[1, 3], [0.05, 0.8]]
    assert shares.tolist() == [[0, 0], [1, 1]]
    tool("plot.py", tmp_path, "--format=svg")
    assert names_in(tmp_path / "plots") == {"convergence.svg", "phase_diagram.svg", "sampling.svg",
                                            "time.svg"}


def test_a_diverged_run_still_has_a_curve(solve, tool, tmp_path):
    solve("completion.ini", tmp_path, "--solver.method=istht", "--solver.step=1e3", code=3)
    tool("plot.py", tmp_path, "--only=convergence")
    assert names_in(tmp_path / "plots") == {"convergence.png"}


def made_up_study(model, folder, runs):
    for processes, (seconds, columns, oversubscribed) in runs.items():
        copy = shutil.copytree(model, folder / f"processes={processes}")
        summary = Run(model).summary
        summary.update(processes=processes, oversubscribed=oversubscribed, shape=[8, columns, 3],
                       seconds={"solve": seconds})
        (copy / "summary.json").write_text(json.dumps(summary))
    return load_runs(folder)


def test_oversubscribed_times_are_never_shown_as_scaling(picture_run, tmp_path):
    runs = made_up_study(picture_run, tmp_path,
                         {1: (8, 8, False), 2: (5, 8, False), 16: (1, 8, True)})
    speed_up, efficiency = scaling(runs).axes
    np.testing.assert_allclose(speed_up.lines[-1].get_xydata(), [[1, 1], [2, 1.6]])
    np.testing.assert_allclose(efficiency.lines[-1].get_ydata(), [100, 80])
    assert len(phase_times(runs).axes[0].get_yticks()) == 2
    with pytest.raises(ToolError, match="short of cores"):
        scaling([runs[0], runs[2]])


def test_the_bars_hold_every_phase_of_old_and_new_runs(picture_run, tmp_path):
    old, new = made_up_study(picture_run, tmp_path, {1: (8, 8, False), 2: (5, 8, False)})
    new.summary["phases"] = {name: {"max": 1.0} for name in new.summary["phases"]}
    old.summary["phases"] = {"threshold": {"max": 3.0}}
    assert sum(bar.get_width() for bar in phase_times([old, new]).axes[0].patches) == (
        3 + len(new.summary["phases"]))


def test_weak_scaling_allows_for_the_larger_tensor(picture_run, tmp_path):
    runs = made_up_study(picture_run, tmp_path, {2: (4, 8, False), 8: (5, 32, False)})
    study = measure_scaling(runs)
    assert study.is_weak
    np.testing.assert_allclose(study.efficiency, [1, 0.8])


def test_bad_folders_are_named(tool, picture_run, tmp_path):
    assert "no such folder" in tool("plot.py", tmp_path / "absent", code=2).stderr
    assert "holds no run" in tool("plot.py", tmp_path, code=2).stderr
    assert "process counts" in tool("plot.py", picture_run, "--only=scaling", code=2).stderr
    (tmp_path / "history.csv").write_text("iteration,objective\n1,x\n")
    assert "not a history" in tool("plot.py", tmp_path, code=2).stderr
