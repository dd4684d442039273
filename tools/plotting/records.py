"""Reads what the program leaves in the folder of a run, a sweep or a scaling study."""

import csv
import json
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
FORMAT_VERSION = 1


class ToolError(Exception):
    """What the user can put right; shown as one line."""


def find_program() -> str:
    """TUBAL, or else the build or installation that holds these tools, or else the PATH."""
    tools = Path(__file__).resolve().parents[1]
    named = os.environ.get("TUBAL")
    usual = [f"{tools}/../build/tubal", f"{tools}/../../../bin/tubal", "tubal"]
    for candidate in [named] if named else usual:
        if found := shutil.which(candidate):
            return os.path.abspath(found)
    raise ToolError(f"cannot find the program {named or 'tubal'}; build it, or name it in TUBAL")


def unquote(value: str) -> str:
    if value.startswith("$'"):
        raw = re.sub(rb"\\x(..)", lambda code: bytes([int(code[1], 16)]), os.fsencode(value[2:-1]))
        return os.fsdecode(raw)
    if value.startswith(('"', "'")):
        return value[1:-1].replace(2 * value[0], value[0])
    return value


def read_config(path: Path) -> dict[str, str]:
    """A config as the program stores it, which has no comments after values."""
    settings = {}
    section = ""
    for line in os.fsdecode(path.read_bytes()).split("\n"):
        if line.startswith("["):
            section = line.strip("[]") + "."
        elif "=" in line:
            key, value = line.split("=", 1)
            settings[section + key.strip()] = unquote(value.strip(" "))
    return settings


def read_array(name: str) -> Array:
    """Any file that the program reads, with NaN in its gaps. Of complex data, the magnitudes."""
    if name.endswith(".npy"):
        values = np.load(name)
        return np.asarray(abs(values) if np.iscomplexobj(values) else values, dtype=np.float64)
    with tempfile.TemporaryDirectory() as scratch:
        copy = f"{scratch}/array.npy"
        done = subprocess.run([find_program(), "convert", os.path.abspath(name), copy],
                              capture_output=True, text=True, errors="replace")
        if done.returncode != 0:
            raise ToolError(done.stderr.strip().removeprefix("tubal: error: "))
        return read_array(copy)


@dataclass
class Run:
    folder: Path
    case: dict[str, str] = field(default_factory=dict)  # the swept keys, with this run's values

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Empty while the run has not ended."""
        path = self.folder / "summary.json"
        if not path.exists():
            return {}
        try:
            summary = dict(json.loads(path.read_bytes()))
        except (ValueError, TypeError) as error:
            raise ToolError(f"{path}: not a summary: {error}") from error
        if summary.get("format_version") != FORMAT_VERSION:
            raise ToolError(f"{path}: format_version is not {FORMAT_VERSION}")
        return summary

    @cached_property
    def config(self) -> dict[str, str]:
        paths = [self.folder / name for name in ("config.resolved.ini", "config.ini")]
        return next((read_config(path) for path in paths if path.exists()), {})

    @cached_property
    def history(self) -> dict[str, Array]:
        """By column, with NaN for a blank."""
        path = self.folder / "history.csv"
        try:
            names, *rows = csv.reader(path.read_text().splitlines())
            table = np.array([[float(cell or "nan") for cell in row] for row in rows])
            return dict(zip(names, table.reshape(len(rows), len(names)).T))
        except ValueError as error:
            raise ToolError(f"{path}: not a history: {error}") from error

    @property
    def error(self) -> float:
        """Against the truth; NaN where there is none, or the run overflowed."""
        value = self.summary.get("relative_error")
        return float("nan") if value is None else float(value)

    def array(self, key: str) -> Array | None:
        """The file of a key such as output.file, even if the folder has since been moved."""
        name = self.config.get(key)
        if not name:
            return None
        home = self.config["output.dir"].rstrip("/") + "/"
        return read_array(str(self.folder / name.removeprefix(home)))

    def iterations_to(self, error: float) -> int | None:
        reached = self.history["iteration"][self.history["relative_error"] <= error]
        return int(reached[0]) if reached.size else None


def load_runs(folder: Path) -> list[Run]:
    """The run in a folder, the cases of a sweep, or else the runs one level down."""
    if not folder.is_dir():
        raise ToolError(f"{folder}: no such folder")
    if (folder / "history.csv").exists():
        return [Run(folder)]
    if (folder / "results.csv").exists():
        with open(folder / "results.csv", newline="", errors="replace") as file:
            runs = [Run(folder / row["case"], {key: row[key] for key in row if "." in key})
                    for row in csv.DictReader(file) if row["status"] != "refused"]
    else:
        names = [path.parent.name for path in folder.glob("*/history.csv")]
        names.sort(key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(12), name))
        runs = [Run(folder / name, {"run": name}) for name in names]
    if not runs:
        raise ToolError(f"{folder}: holds no run, sweep or scaling study")
    return runs


def values_of(runs: Iterable[Run], key: str) -> list[str]:
    """In the order of the sweep's list."""
    return list(dict.fromkeys(run.case[key] for run in runs))


def varied_keys(runs: list[Run]) -> list[str]:
    return [key for key in runs[0].case if len(values_of(runs, key)) > 1]


def group_by(runs: Iterable[Run], keys: list[str]) -> dict[tuple[str, ...], list[Run]]:
    groups: dict[tuple[str, ...], list[Run]] = {}
    for run in runs:
        groups.setdefault(tuple(run.case[key] for key in keys), []).append(run)
    return groups
