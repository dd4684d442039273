"""What all the figures share."""

import io
from collections.abc import Iterable
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000", "#999999"]
DASHES = ["-", "--", ":", "-."]
STYLE = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": matplotlib.cycler(color=COLOURS),
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "legend.fontsize": 9,
}


def new_figure(rows: int = 1, columns: int = 1,
               panel: tuple[float, float] = (6.4, 3.8)) -> tuple[Figure, list[Axes]]:
    """A grid of panels, listed row by row, each of the given inches."""
    matplotlib.rcParams.update(STYLE)
    figure = Figure(figsize=(columns * panel[0], rows * panel[1]), constrained_layout=True)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def plain(text: str) -> str:
    """A user's text, kept from being read as a formula."""
    return text.encode(errors="replace").decode().replace("$", r"\$")


def describe(keys: Iterable[str], values: Iterable[str]) -> str:
    """As in "istht, rank 2": a number needs its key, and a word speaks for itself."""
    words = []
    for key, value in zip(keys, values):
        is_named = value[:1].isdigit() or value == "auto"
        name = key.split(".")[-1].replace("_", " ")
        words.append(f"{name} {value}" if is_named else Path(value).name)
    return plain(", ".join(words))


def save(figure: Figure, path: Path) -> None:
    """A PNG gets a palette, which makes it a third of the size."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix != ".png":
        figure.savefig(path)
        return
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=110)
    image = Image.open(drawn).convert("RGB")
    if not any(axes.images for axes in figure.axes):  # pictures need all their colours
        image = image.quantize(method=Image.MAXCOVERAGE, dither=Image.NONE)
    image.save(path, optimize=True)
