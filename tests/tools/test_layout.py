"""The rules of docs/design.md that a compiler does not check."""
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LIBRARY = ROOT / "src" / "tubal"
LAYERS = ["core", "linalg", "parallel", "tensor", "algebra", "problems", "solvers", "io", "config",
          "experiment"]


def sources(layers):
    for layer in layers:
        for path in (LIBRARY / layer).rglob("*.[ch]pp"):
            yield layer, path, path.read_text()


def test_a_folder_uses_only_those_above_it():
    assert sorted(path.name for path in LIBRARY.iterdir()) == sorted(LAYERS)
    for layer, path, text in sources(LAYERS):
        used = set(re.findall(r'#include "tubal/(\w+)/', text))
        assert used <= set(LAYERS[:LAYERS.index(layer) + 1]), path


def test_the_numerical_layers_name_options_and_never_keys():
    keys = re.findall(r'\{"(\w+\.\w+)"', (LIBRARY / "config/key_table.cpp").read_text())
    translated = re.findall(r'"(`[\w.]+`)"', (LIBRARY / "config/resolve.cpp").read_text())
    assert "solver.rank" in keys
    for _, path, text in sources(LAYERS[:LAYERS.index("config")]):
        messages = " ".join(re.findall(r'"([^"\n]* [^"\n]*)"', text))
        assert not [key for key in keys if key in messages], path
        assert set(re.findall(r"`[\w.]+`", messages)) <= set(translated), path


def test_fmt_join_comes_with_its_header():
    """Only fmt 11 and later insist on it."""
    for path in [*(ROOT / "src").rglob("*.[ch]pp"), *(ROOT / "tests").rglob("*.[ch]pp")]:
        text = path.read_text()
        assert "fmt::join" not in text or "#include <fmt/ranges.h>" in text, path


def test_every_key_is_in_the_manual():
    manual = (ROOT / "docs/config.md").read_text()
    for section, name in re.findall(r'\{"(\w+)\.(\w+)"',
                                    (LIBRARY / "config/key_table.cpp").read_text()):
        assert f"`{name}`" in manual or f"`{section}.{name}`" in manual, name
