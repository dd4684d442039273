#!/usr/bin/python3
"""Draws the figures that suit the folder of a run, a sweep or a scaling study."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from plotting.convergence import convergence
from plotting.images import images
from plotting.phase_diagram import phase_diagram
from plotting.records import Run, ToolError, load_runs
from plotting.sampling import sampling
from plotting.style import save
from plotting.timing import phase_times, scaling

FIGURES: dict[str, Callable[[list[Run], argparse.Namespace], Figure]] = {
    "convergence": lambda runs, options: convergence(runs, options.against),
    "phase_diagram": lambda runs, options: phase_diagram(runs, options.success),
    "sampling": lambda runs, _: sampling(runs),
    "images": lambda runs, _: images(runs),
    "scaling": lambda runs, _: scaling(runs),
    "time": lambda runs, _: phase_times(runs),
}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("-o", "--output", type=Path, help="where they go; else FOLDER/plots")
    parser.add_argument("--only", choices=FIGURES, help="draw this one, or fail")
    parser.add_argument("--format", choices=["png", "pdf", "svg"], default="png")
    parser.add_argument("--against", choices=["iteration", "seconds"], default="iteration",
                        help="the horizontal axis of convergence")
    parser.add_argument("--success", type=float, default=1e-3, metavar="ERROR",
                        help="the relative error that counts as recovery (default %(default)g)")
    return parser.parse_args()


def draw(options: argparse.Namespace) -> None:
    runs = load_runs(options.folder)
    drawn = 0
    for name in [options.only] if options.only else FIGURES:
        path = (options.output or options.folder / "plots") / f"{name}.{options.format}"
        try:
            figure = FIGURES[name](runs, options)
        except (ToolError, OSError) as reason:
            print(f"no {name}: {reason}", file=sys.stderr)
            continue
        save(figure, path)
        print(f"wrote {path}")
        drawn += 1
    if drawn == 0:
        raise ToolError("nothing was drawn")


def main() -> int:
    try:
        draw(parse_options())
    except (ToolError, OSError) as error:
        print(f"plot.py: error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
