"""Observed and recovered tensors side by side."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .records import Array, Run, ToolError, group_by, varied_keys
from .style import describe, new_figure

GAP_COLOUR = (1.0, 0.0, 1.0)
MOST_ROWS = 8
Pictures = dict[str, Array]  # by title; the last sets the scale of a row


def one_frame(values: Array) -> Array:
    """Rows x columns x 1 or 3: the colours, or the middle slice along every further axis."""
    values = values.reshape(values.shape + (1,) * (3 - values.ndim))
    while values.ndim > 3:
        axis = 2 if values.shape[-1] == 3 else values.ndim - 1
        values = np.take(values, values.shape[axis] // 2, axis=axis)
    middle = values.shape[2] // 2
    return values if values.shape[2] == 3 else values[:, :, middle:middle + 1]


def show(axes: Axes, frame: Array, low: float, high: float) -> None:
    colours = np.clip((frame - low) / (high - low or 1), 0, 1) * np.ones(3)
    gaps = np.isnan(colours)
    colours[gaps] = 0  # a pixel that lacks only some channels shows the others
    colours[gaps.all(axis=2)] = GAP_COLOUR
    axes.imshow(colours, aspect="equal" if 0.2 < len(frame) / frame.shape[1] < 5 else "auto")


def picture_grid(rows: list[Pictures]) -> Figure:
    columns = max(map(len, rows))
    figure, panels = new_figure(len(rows), columns, (3, 3.3) if columns < 5 else (1.8, 2.25))
    for axes in panels:
        axes.set_axis_off()
    for number, row in enumerate(rows):
        frames = [one_frame(values) for values in row.values()]
        low, high = float(np.nanmin(frames[-1])), float(np.nanmax(frames[-1]))
        if frames[-1].shape[2] == 3 and low > -64 and 64 < high < 320:
            low, high = 0, 255  # an 8-bit image, give or take a model's overshoot
        for axes, title, frame in zip(panels[number * columns:], row, frames):
            show(axes, frame, low, high)
            axes.set_title(title)
    return figure


def pictures_of(run: Run, name: str) -> Pictures:
    is_sensing = run.summary["problem"] == "sensing"
    keys = {"observed": "output.given"}
    if not run.config["output.given"]:
        keys = {"input": "data.input"}
    error = "" if np.isnan(run.error) else f", error {run.error:.1e}"
    keys = {} if is_sensing else keys
    keys[f"{name}\nrecovered{error}".strip()] = "output.file"
    keys["truth"] = "output.truth" if run.config["output.truth"] else "data.truth"
    pictures = {title: run.array(key) for title, key in keys.items()}
    return {title: values for title, values in pictures.items() if values is not None}


def images(runs: list[Run]) -> Figure:
    """A row for the first trial of each case."""
    written = [run for run in runs if run.config.get("output.file")
               and run.summary.get("status") not in (None, "diverged", "interrupted")]
    if not written:
        raise ToolError("it needs a finished run with output.file")
    keys = varied_keys(written)
    cases = list(group_by(written, keys).items())[:MOST_ROWS]
    return picture_grid([pictures_of(trials[0], describe(keys, case)) for case, trials in cases])
