"""Runs the configs of configs/paper, and takes what the experiments find."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from plotting.records import Run, ToolError, load_runs

CONFIGS = Path(__file__).resolve().parents[2] / "configs" / "paper"
KEEP_ARRAYS = ["--output.file=recovered.npy", "--output.given=given.npy",
               "--output.truth=truth.npy"]
DIVERGED = 3

Cell = str | int | float | None


@dataclass
class Finding:
    """A table, as rows by column name, with its figure."""
    rows: list[dict[str, Cell]]
    figure: Figure | None = None

    def markdown(self) -> str:
        def text(cell: Cell) -> str:
            return "-" if cell is None else f"{cell:.3g}" if isinstance(cell, float) else str(cell)

        lines = [list(self.rows[0]), ["---"] * len(self.rows[0])]
        lines += [[text(cell) for cell in row.values()] for row in self.rows]
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)


@dataclass
class Bench:
    program: str
    launcher: list[str]  # of sweeps, whose cases then run side by side
    folder: Path
    photograph: Path | None = None

    def sweep(self, config: str, *keys: str, into: str = "") -> list[Run]:
        return self._run(self.launcher, config, list(keys), into or config)

    def single(self, config: str, *keys: str, into: str) -> Run:
        return self._run([], config, list(keys), into)[0]

    def _run(self, launcher: list[str], config: str, keys: list[str], into: str) -> list[Run]:
        folder = self.folder / into
        command = [*launcher, self.program, "run", str(CONFIGS / f"{config}.ini"), *keys,
                   f"--output.dir={folder}"]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                              errors="replace")
        if done.returncode not in (0, DIVERGED):
            raise ToolError(f"{config}.ini ended with code {done.returncode}:\n{done.stderr}")
        return load_runs(folder)
