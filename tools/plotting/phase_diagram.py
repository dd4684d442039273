"""The share of trials that recover the truth, over two swept keys."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .records import Array, Run, ToolError, group_by, values_of, varied_keys
from .style import COLOURS, describe, new_figure

RANK_KEYS = ("solver.rank", "generate.rank")
RATE_KEYS = ("sensing.rate", "generate.rate")
MOST_PANELS = 12


def numeric_keys(runs: list[Run]) -> list[str]:
    """The swept keys whose values are all numbers: ranks, then rates, then the rest."""
    keys = []
    for key in varied_keys(runs):
        try:
            np.array(values_of(runs, key), dtype=float)
            keys.append(key)
        except ValueError:
            continue
    return sorted(keys, key=lambda key: (key not in RANK_KEYS, key not in RATE_KEYS))


def success_shares(runs: list[Run], keys: list[str],
                   threshold: float) -> tuple[Array, Array, Array]:
    """The sorted values of two keys, and a table with a column for each value of the first."""
    xs, ys = (np.unique([float(value) for value in values_of(runs, key)]) for key in keys)
    shares = np.full((len(ys), len(xs)), np.nan)
    ended = [run for run in runs if run.summary.get("status") != "interrupted"]
    for (x, y), trials in group_by(ended, keys).items():
        shares[ys == float(y), xs == float(x)] = np.mean([run.error < threshold for run in trials])
    return xs, ys, shares


def cell_edges(centres: Array) -> Array:
    step = np.diff(centres) if len(centres) > 1 else np.ones(1)
    return np.concatenate([centres[:1] - step[:1] / 2, (centres[1:] + centres[:-1]) / 2,
                           centres[-1:] + step[-1:] / 2])


def draw_bounds(axes: Axes, shape: list[int], ranks: Array) -> None:
    n1, n2, _ = shape
    limits = axes.get_ylim()
    axes.plot(ranks, ranks * (n1 + n2 + 1) / (n1 * n2), color=COLOURS[3], linewidth=2,
              label="$r(n_1+n_2+1)n_3$")
    axes.plot(ranks, ranks * (n1 + n2 - ranks) / (n1 * n2), "--", color=COLOURS[1], linewidth=2,
              label="$r(n_1+n_2-r)n_3$, the unknowns")
    axes.set(ylim=limits, xlabel="tubal rank $r$", ylabel="measurements per entry")


def phase_diagram(runs: list[Run], threshold: float) -> Figure:
    keys = numeric_keys(runs)[:2]
    if len(keys) < 2 or all(np.isnan(run.error) for run in runs):
        raise ToolError("it needs a sweep over two numeric keys, with a known truth")
    others = [key for key in varied_keys(runs) if key not in keys]
    groups = group_by(runs, others)
    if len(groups) > MOST_PANELS:
        raise ToolError(f"the other swept keys would make {len(groups)} panels")
    columns = min(len(groups), 3)
    figure, panels = new_figure(-(-len(groups) // columns), columns, (4.8, 4))
    for axes, (values, group) in zip(panels, groups.items()):
        xs, ys, shares = success_shares(group, keys, threshold)
        mesh = axes.pcolormesh(cell_edges(xs), cell_edges(ys), shares, cmap="Blues", vmin=0, vmax=1)
        axes.set(xticks=xs, yticks=ys, xlabel=keys[0], ylabel=keys[1],
                 title=describe(others, values))
        shape = group[0].summary["shape"]
        if keys[0] in RANK_KEYS and keys[1] in RATE_KEYS and len(shape) == 3:
            draw_bounds(axes, shape, np.linspace(*axes.get_xlim()))
    for axes in panels[len(groups):]:
        axes.set_visible(False)
    if panels[0].lines:
        panels[0].legend(loc="lower right", frameon=True, framealpha=0.95)
    figure.colorbar(mesh, ax=panels, label=f"share of trials with error below {threshold:g}")
    return figure
