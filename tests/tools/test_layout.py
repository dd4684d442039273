"""The rules of docs/design.md that a compiler does not check."""
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LIBRARY = ROOT / "src" / "tubal"
# The first column of its table of folders.
FOLDERS = re.findall(r"(?m)^\| `([\w/]+)` \|", (ROOT / "docs/design.md").read_text())


def sources(folders):
    for folder in folders:
        for path in (LIBRARY / folder).glob("*.[ch]pp"):
            yield folder, path, path.read_text()


def includes(text):
    return set(re.findall(r'#include "tubal/([\w/]+)/\w+\.hpp"', text))


def test_a_folder_uses_only_those_above_it_at_every_depth():
    found = [str(path.relative_to(LIBRARY)) for path in LIBRARY.rglob("*") if path.is_dir()]
    assert sorted(found) == sorted(FOLDERS)
    for folder, path, text in sources(FOLDERS):
        assert includes(text) <= set(FOLDERS[:FOLDERS.index(folder) + 1]), path


def test_priors_know_of_no_process():
    assert FOLDERS.index("priors") < FOLDERS.index("parallel")
    for _, path, text in sources(FOLDERS[:FOLDERS.index("parallel")]):
        assert "mpi.h" not in text, path


def test_no_folder_has_over_40_files():
    for folder in FOLDERS:
        assert sum(path.is_file() for path in (LIBRARY / folder).iterdir()) <= 40, folder


def test_the_numerical_layers_name_options_and_never_keys():
    keys = re.findall(r'\{"(\w+\.\w+)"', (LIBRARY / "config/key_table.cpp").read_text())
    translated = re.findall(r'"(`[\w.]+`)"', (LIBRARY / "config/resolve.cpp").read_text())
    assert "solver.rank" in keys
    for _, path, text in sources(FOLDERS[:FOLDERS.index("config")]):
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
