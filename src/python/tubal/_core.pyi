from collections.abc import Callable
from typing import Any

from ._calls import Array, Operand
from ._operators import Operator

version: str
joiners: dict[str, str]

def run(
    keys: dict[str, bytes], operands: dict[str, Operand], matrix: Operator | None,
    communicator: int | None, show: Callable[[str], None], /
) -> tuple[str, list[tuple[str, list[float]]], list[Array]]: ...
def algebra(
    name: str, operands: list[Operand], transform: str, matrix: list[float], rank: int | None,
    tolerance: float | None, communicator: int | None, threads: int, /
) -> Any: ...
def dot_test(matrix: Operator, seed: int, /) -> float: ...
def count_cores() -> int: ...
def set_leaving(leaving: bool) -> None: ...
