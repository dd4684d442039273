"""The paper's experiments in compressive sensing."""

import numpy as np

from plotting.convergence import draw_curves
from plotting.records import Run, group_by
from plotting.style import new_figure

from .bench import Bench, Cell, Finding


def compare_methods(runs: list[Run], key: str, title: str, has_floor: bool = False) -> Finding:
    rows: list[dict[str, Cell]] = []
    for (value,), pair in group_by(runs, [key]).items():
        row: dict[str, Cell] = {key: value}
        goal = 1.1 * max(run.error for run in pair) if has_floor else 1e-2
        for run in pair:
            method = run.case["solver.method"]
            row[f"{method}: last error"] = run.error
            row[f"{method}: iterations to {'1.1 x floor' if has_floor else goal}"] = (
                run.iterations_to(goal))
        rows.append(row)
    figure, (axes,) = new_figure(panel=(7, 3.8))
    draw_curves(axes, runs, "relative_error")
    axes.set_title(title)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return Finding(rows, figure)


def ranks(bench: Bench) -> Finding:
    return compare_methods(bench.sweep("ranks"), "solver.rank", "Four tubal ranks")


def sampling(bench: Bench) -> Finding:
    return compare_methods(bench.sweep("sampling"), "sensing.rate", "Four sampling rates")


def noise(bench: Bench) -> Finding:
    return compare_methods(bench.sweep("noise"), "generate.noise", "Four noise levels", True)


def variance(bench: Bench) -> Finding:
    return Finding([{**run.case, "status": run.summary["status"],
                     "iterations": run.summary["iterations"], "last error": run.error}
                    for run in bench.sweep("variance")])


def batches(bench: Bench) -> Finding:
    runs = bench.sweep("batches")
    steps = group_by(runs, ["solver.step"])
    figure, panels = new_figure(1, len(steps), (4.6, 3.6))
    for axes, ((step,), group) in zip(panels, steps.items()):
        draw_curves(axes, group, "relative_error")
        axes.set_title(f"bstoistht, step {step}")
    panels[0].legend()
    rows: list[dict[str, Cell]] = [
        {**run.case, "first step": float(run.history["step"][0]),
         "iterations to 0.001": run.iterations_to(1e-3), "last error": run.error,
         "ms per iteration": 1e3 * float(np.median(np.diff(run.history["seconds"])))}
        for group in steps.values() for run in group]
    return Finding(rows, figure)
