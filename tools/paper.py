#!/usr/bin/python3
"""Runs the paper's experiments and checks of its theory, then draws and tabulates each.

Finished cases are kept, so a second run does only what is missing.
"""

import argparse
import os
import shlex
import sys
import time
from collections.abc import Callable
from pathlib import Path

from plotting.records import ToolError, find_program
from plotting.style import save
from reproduction import inpainting, sensing, theory
from reproduction.bench import Bench, Finding

EXPERIMENTS: dict[str, Callable[[Bench], Finding]] = {
    experiment.__name__: experiment for experiment in (
        inpainting.facade, inpainting.checkerboard, inpainting.inpainting_convergence,
        sensing.ranks, sensing.sampling, sensing.noise, sensing.batches, sensing.variance,
        theory.phase, theory.floor, theory.trip)}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("runs/paper"),
                        help="for the runs, figures/ and tables/ (default %(default)s)")
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, metavar="NAME",
                        help=f"some of: {', '.join(EXPERIMENTS)}")
    parser.add_argument("--photograph", type=Path, metavar="FILE",
                        help="use its central 200x200 pixels instead of the drawn facade")
    parser.add_argument("--launcher", default="mpirun -n 2", metavar="WORDS",
                        help="what starts a sweep; empty for one process (default '%(default)s')")
    return parser.parse_args()


def reproduce(options: argparse.Namespace) -> None:
    bench = Bench(find_program(), shlex.split(options.launcher), options.output.resolve(),
                  options.photograph)
    (bench.folder / "tables").mkdir(parents=True, exist_ok=True)
    began = time.monotonic()
    for name in options.only or EXPERIMENTS:
        finding = EXPERIMENTS[name](bench)
        if finding.figure is not None:
            save(finding.figure, bench.folder / "figures" / f"{name}.png")
        (bench.folder / "tables" / f"{name}.md").write_text(finding.markdown())
        print(f"{name}, done at {time.monotonic() - began:.0f} s\n{finding.markdown()}", flush=True)
    print(f"the figures and tables are in {options.output}")


def main() -> int:
    if os.geteuid() == 0:  # as in a container, where Open MPI would refuse to start
        os.environ.setdefault("OMPI_ALLOW_RUN_AS_ROOT", "1")
        os.environ.setdefault("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")
    os.environ.setdefault("OMPI_MCA_rmaps_base_oversubscribe", "1")  # two processes on one core
    try:
        reproduce(parse_options())
    except (ToolError, OSError) as error:
        print(f"paper.py: error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
