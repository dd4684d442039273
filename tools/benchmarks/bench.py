"""Runs the program in a scratch folder, and reads its summary."""

import csv
import json
import os
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import reference
from reference import Array

Summary = dict[str, Any]
Shape = tuple[int, int, int]


@dataclass
class Bench:
    program: str
    scratch: Path
    repeats: int
    against: str | None
    public: Path | None

    def __post_init__(self) -> None:
        self.data, self.result = self.scratch / "data.npy", self.scratch / "result.npy"

    def public_folder(self) -> Path:
        if self.public is None:
            raise FileNotFoundError("name the folder of public data with --data")
        return self.public

    def once(self, processes: int, *arguments: str, program: str | None = None,
             mpi_options: Sequence[str] = ()) -> Summary:
        folder = self.scratch / "run"
        command = ["mpirun", *mpi_options, "-np", str(processes), program or self.program,
                   *arguments, f"--output.dir={folder}"]
        if processes == 1:
            command[1:1] = ["--bind-to", "none"]  # or its threads would share a core
        root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
        start = time.perf_counter()
        done = subprocess.run(command, env=os.environ | root, capture_output=True, text=True)
        wall = time.perf_counter() - start
        if done.returncode != 0:
            raise SystemExit(done.stderr)
        summary: Summary = json.loads((folder / "summary.json").read_text())
        summary["seconds"]["process"] = wall
        summary["printed"] = done.stdout
        with open(folder / "history.csv") as history:
            clock = [float(row["seconds"]) for row in csv.DictReader(history)]
        summary["seconds"]["iteration"] = float(np.median(np.diff(np.append(0, clock))))
        return summary

    def run(self, processes: int, *arguments: str) -> Summary:
        return medians([self.once(processes, *arguments) for _ in range(self.repeats)])

    def compare(self, runs: dict[str, Callable[[], Summary]], truths: list[Array]) -> None:
        """Two runs take turns, so that a change in the machine's load meets both."""
        summaries: dict[str, list[Summary]] = {label: [] for label in runs}
        for _ in range(self.repeats):
            for (label, run), truth in zip(runs.items(), truths):
                summaries[label].append(run() | {"error": self.error(truth)})
        first, second = map(medians, summaries.values())
        for label, summary in zip(runs, (first, second)):
            report(label, summary, summary["error"])
        print(f"  ratio: {first['seconds']['solve'] / second['seconds']['solve']:.2f}", flush=True)

    def write_problem(self, shape: Shape, rank: int, share: float = 0.2, noise: float = 0) -> Array:
        """Store a share of a random tensor, with noise relative to its RMS; return all of it."""
        truth = reference.random_low_rank(shape, rank, seed=1)
        seen = np.random.default_rng(2).random(shape, dtype=np.float32) < share
        given = np.where(seen, truth, np.nan)
        if noise > 0:
            given += noise * truth.std() * np.random.default_rng(3).standard_normal(shape)
        np.save(self.data, given)
        return truth

    def completion(self, rank: int | None, *keys: str) -> list[str]:
        told = ["--rank", str(rank)] if rank else []
        return ["complete", str(self.data), "-o", str(self.result), *told, *keys]

    def sensing(self, shape: Shape, rank: int, *keys: str) -> Summary:
        config = self.scratch / "sensing.ini"
        config.write_text(f"generate.tensor = lowrank\ndata.shape = {name(shape)}\n")
        processes = 2 if "--sensing.operator=fast" in keys else 1
        return self.run(processes, "run", str(config), f"--solver.rank={rank}", *keys)

    def error(self, truth: Array) -> float:
        return reference.relative_error(np.load(self.result), truth)


def medians(runs: list[Summary]) -> Summary:
    """The last run's summary, with each of its times replaced by the median of all."""
    summary = runs[-1]
    for key in summary["seconds"]:
        summary["seconds"][key] = statistics.median(run["seconds"][key] for run in runs)
    for name, phase in summary["phases"].items():
        phase["max"] = statistics.median(run["phases"][name]["max"] for run in runs)
    return summary


def name(shape: Shape) -> str:
    return "x".join(map(str, shape))


def report(label: str, summary: Summary, error: float) -> None:
    seconds = summary["seconds"]
    print(
        f"  {label}: {summary['iterations']} iterations, error {error:.2e}, "
        f"solve {seconds['solve']:.3f} s, whole process {seconds['process']:.3f} s"
    )
    phases = [(phase, times["max"]) for phase, times in summary["phases"].items()]
    print("    " + ", ".join(f"{phase} {spent:.3f}" for phase, spent in phases if spent >= 5e-4))
