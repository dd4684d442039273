"""Error or objective, iteration by iteration."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .records import Run, ToolError, group_by, varied_keys
from .style import COLOURS, DASHES, describe, new_figure

LABELS = {"relative_error": "relative error", "objective": "objective",
          "change": "relative change"}


def known_columns(runs: list[Run]) -> list[str]:
    """Those with something to show on a logarithmic axis."""
    return [name for name in LABELS if any(np.any(run.history[name] > 0) for run in runs)]


def draw_curves(axes: Axes, runs: list[Run], column: str, against: str = "iteration") -> None:
    """The first swept key chooses the colour, and the second the dashes. Trials look alike.
    A dot marks where each run ends."""
    keys = varied_keys(runs)
    dash_keys = keys[1:2] if len(group_by(runs, keys[1:2])) <= len(DASHES) else []
    colour_keys = [key for key in keys if key not in dash_keys]
    if len(group_by(runs, colour_keys)) > len(COLOURS):
        colour_keys, dash_keys = keys[:1], []
    dashes = dict(zip(group_by(runs, dash_keys), DASHES))
    for number, (values, group) in enumerate(group_by(runs, colour_keys).items()):
        colour = COLOURS[number % len(COLOURS)]
        axes.plot([], color=colour, label=describe(colour_keys, values))
        for run in group:
            shown = np.where(run.history[column] > 0, run.history[column], np.nan)
            axes.semilogy(run.history[against], shown, color=colour,
                          linestyle=dashes[tuple(run.case[key] for key in dash_keys)],
                          linewidth=1.5 if len(runs) <= 16 else 0.7,
                          marker="o", markersize=3.5, markevery=slice(-1, None))
    if dash_keys:
        for values, dash in dashes.items():
            axes.plot([], color="#555555", linestyle=dash, label=describe(dash_keys, values))
    axes.set(xlabel=against, ylabel=LABELS[column])


def convergence(runs: list[Run], against: str = "iteration") -> Figure:
    columns = known_columns(runs)[:2]
    if not columns:
        raise ToolError("no iteration is recorded")
    figure, panels = new_figure(1, len(columns), (4.8, 3.6))
    for axes, column in zip(panels, columns):
        draw_curves(axes, runs, column, against)
    if varied_keys(runs):
        panels[-1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure
