"""The error at the end of each run, against the share that was measured."""

import math

import numpy as np
from matplotlib.figure import Figure

from .records import Run, ToolError, group_by, varied_keys
from .style import COLOURS, describe, new_figure

SAMPLING_KEYS = ("sensing.rate", "sensing.frames", "generate.rate")


def measured_share(run: Run) -> float:
    return float(run.summary["measurements"] / math.prod(run.summary["shape"]))


def sampling(runs: list[Run]) -> Figure:
    """A line for each case of the other swept keys, through the medians of its trials."""
    ended = [run for run in runs
             if run.error > 0 and run.summary["status"] not in ("interrupted", "diverged")]
    keys = varied_keys(ended) if ended else []
    rates = [key for key in keys if key in SAMPLING_KEYS][:1]
    if not rates:
        raise ToolError(f"it needs a known truth, and a sweep over {' or '.join(SAMPLING_KEYS)}")
    others = [key for key in keys if key not in rates]
    groups = group_by(ended, others)
    if len(groups) > len(COLOURS):
        raise ToolError(f"the other swept keys would make {len(groups)} lines")
    figure, (axes,) = new_figure(panel=(5.6, 3.6))
    for values, group in groups.items():
        points = sorted((np.median([measured_share(run) for run in trials]),
                         np.median([run.error for run in trials]))
                        for trials in group_by(group, rates).values())
        axes.semilogy(*zip(*points), marker="o", markersize=4, label=describe(others, values))
    axes.set(xlabel="measurements per entry", ylabel="relative error")
    if others:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure
