"""How well `sense` recovers public data with no options, on 2 processes."""

import numpy as np

from benchmarks.bench import Bench, Summary
from benchmarks.public_data import PublicData
from reference import Array


def frame_psnr(x: Array, truth: Array) -> float:
    """The mean over the slices of each one's PSNR, at peak 1."""
    return float(np.mean(-10 * np.log10(np.square(x - truth).mean(axis=(0, 1)))))


def outcome(summary: Summary, rmse: float) -> str:
    expected = summary["expected_rmse"]
    ratio = "none" if expected is None else f"{expected / rmse:.2f} of the true one"
    return f"{summary['seconds']['process']:.0f} s, expected error {ratio}"


def shots(bench: Bench) -> None:
    """PSNR of sense, by default and when quick, on whole files of the benchmark of coded video."""
    public = PublicData(bench.public_folder())
    for name in "traffic.mat", "runner.mat", "drop.mat":
        truth, file = public.matlab(name, "orig"), public.folder / name
        for effort in "normal", "quick":
            summary = bench.once(2, "sense", "--sensing.operator=snapshot", "--measurements",
                                 f"{file}:meas", "--mask", f"{file}:mask", "-o", str(bench.result),
                                 f"--solver.effort={effort}")
            x = np.load(bench.result)
            print(f"  {name}, {effort}: {frame_psnr(x / 255, truth / 255):.2f} dB, "
                  f"{outcome(summary, np.sqrt(np.square(x - truth).mean()))}", flush=True)
