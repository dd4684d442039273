"""Between Python's keyword arguments and the program's keys."""

import difflib
import os
from typing import Any

import numpy as np

from . import _core
from ._calls import Operand, operand
from ._labels import aligned

Keys = tuple[dict[str, bytes], dict[str, Operand]]

_KEYS = [key for key in _core.joiners if not key.startswith("sweep.")]
# Where two sections have a name, it is the first's.
_SECTIONS = ["data", "solver", "run", "output", "checkpoint", "sensing", "generate"]
_NAMES = {key.split(".")[1]: key for section in reversed(_SECTIONS) for key in _KEYS
          if key.startswith(section + ".")}
_NAMES |= {spelling: key for key in _KEYS for spelling in (key, key.replace(".", "_"))}
_MASKS = ["data.mask", "data.domain"]
_LAID_ON_INPUT = [*_MASKS, "data.truth", "solver.start"]


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return "" if value is None else str(value)


def _key_named(name: str) -> str:
    if name.lower() not in _NAMES:
        nearest = difflib.get_close_matches(name.lower(), _NAMES, 1, 0)[0]
        raise ValueError(f"unknown key '{name}'; did you mean '{nearest}'?")
    return _NAMES[name.lower()]


def _align(keys: Keys, given: dict[str, Any]) -> None:
    texts, arrays = keys
    listed = texts.get("data.mask_axes", b"").split(b"+")
    is_listed = all(axis.strip().isdigit() for axis in listed)
    spanned = [int(axis) - 1 for axis in listed] if is_listed else None
    for key in _LAID_ON_INPUT:
        if key in arrays and "data.input" in arrays:
            array = arrays[key]
            arrays[key] = array._replace(values=aligned(
                array.name, array.values, given[key], given["data.input"],
                spanned if key in _MASKS else None))


def translate(arguments: dict[str, tuple[str, Any]], keywords: dict[str, Any]) -> Keys:
    """The texts and the arrays, by key. `arguments` has a function's own, with their keys."""
    texts: dict[str, bytes] = {}
    arrays: dict[str, Operand] = {}
    named = arguments | {name: (_key_named(name), value) for name, value in keywords.items()}
    for name, (key, value) in named.items():
        if value is None:
            continue
        if key in texts or key in arrays:
            raise ValueError(f"{key} is given twice")
        if isinstance(value, str | bytes | os.PathLike):
            texts[key] = os.fsencode(value)
        elif isinstance(value, int | float | np.generic):
            texts[key] = _text(value).encode()
        elif _core.joiners[key] and np.iterable(value):
            texts[key] = _core.joiners[key].join(map(_text, value)).encode()
        else:
            arrays[key] = operand(name, value)
    _align((texts, arrays), {key: value for key, value in named.values() if value is not None})
    return texts, arrays
