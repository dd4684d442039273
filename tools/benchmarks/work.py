"""Work efficiency, which two cores can measure for any number of processes."""

import re
import subprocess
from pathlib import Path

import numpy as np

from benchmarks.bench import Bench, Summary
from benchmarks.public_data import PublicData


def metered(bench: Bench, processes: int) -> tuple[list[float], Summary]:
    """Completes the bench's data, and gives each process's seconds of work."""
    meter = bench.scratch / "work_meter.so"
    subprocess.run(["mpicxx", "-shared", "-fPIC", "-o", meter,
                    Path(__file__).with_name("work_meter.cpp")], check=True)
    options = ["--oversubscribe", "--mca", "mpi_yield_when_idle", "1", "-x", f"LD_PRELOAD={meter}"]
    summary = bench.once(processes, *bench.completion(None, "--run.threads=1"), mpi_options=options)
    return [float(text) for text in re.findall(r"(?m)^work (\S+)$", summary["printed"])], summary


def work(bench: Bench) -> None:
    """CPU time outside MPI of complete, on a mirrored photograph with 30% observed."""
    photograph = PublicData(bench.public_folder()).picture("astronaut.png")
    for side, many in (512, 4), (1024, 16), (2048, 64):
        truth = np.pad(photograph, [(0, side - len(photograph))] * 2 + [(0, 0)], "symmetric")
        seen = np.random.default_rng(1).random(truth.shape) < 0.3
        np.save(bench.data, np.where(seen, truth, np.nan))
        (two, summary), (more, _) = metered(bench, 2), metered(bench, many)
        print(f"  {side}x{side}x3: {sum(two):.1f} s of work on 2 processes, with a peak of "
              f"{max(summary['peak_memory_bytes']) / 2**20:.0f} MiB; "
              f"efficiency {sum(two) / (many * max(more)):.0%} on {many}", flush=True)
