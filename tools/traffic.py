"""What each process sends in one steady iteration of completion, as lists of transfers.

The lists follow the program's source, and tests/tools/test_cost_model.py holds them to its counts.
Sizes are in 8-byte numbers for each of the n3 planes: a complex slice is two planes.
"""

import functools
import math
from collections import Counter
from typing import Literal, NamedTuple

Shape = tuple[int, int, int]
Side = Literal["left", "right"]
Kind = Literal["gather", "scatter", "to owners", "from owners", "sum"]


class Transfer(NamedTuple):
    """`gather` and `scatter` move `size` columns of a factor, between the processes that share a
    block of rows (left) or of columns (right). Small matrices of `size` entries move between a
    team and its owners. `sum` is an all-reduce over everyone, of `size` numbers in all."""
    kind: Kind
    size: int
    purpose: str
    side: Side = "left"


class Traffic(NamedTuple):
    sent: float  # bytes
    messages: int


def both_sides(kind: Kind, size: int, purpose: str) -> list[Transfer]:
    return [Transfer(kind, size, purpose, "left"), Transfer(kind, size, purpose, "right")]


def count_slices(n3: int) -> int:
    return n3 // 2 + 1


def cg_iteration(n3: int, r: int) -> list[Transfer]:
    """A short, planned move of ConjugateGradients::descend, with every slice at rank r."""
    return [
        *both_sides("to owners", 4 * r**2, "Manifold::aim: a Gram matrix"),
        *both_sides("from owners", 3 * r**2, "Manifold::retract: the new basis, and its turn"),
        Transfer("sum", r * count_slices(n3), "Manifold::retract: singular values"),
        *both_sides("gather", r, "Evaluator::project: U and V"),
        *both_sides("scatter", r, "Evaluator::project: G V and G^H U"),
        Transfer("sum", 1, "Evaluator::project: the objective"),
        Transfer("to owners", r**2, "Manifold::project: U^H G V"),
        Transfer("from owners", r**2, "Manifold::project: U^H G V"),
        Transfer("sum", 6, "Direction::turn: inner products"),
    ]


def half_step(n3: int, width: int, renewed: Side) -> list[Transfer]:
    """Of Subspace::refine, with every slice still active and one pass of the QR."""
    other: Side = "right" if renewed == "left" else "left"
    return [
        Transfer("gather", width, "Subspace::apply: the basis", other),
        Transfer("scatter", width, "Subspace::apply: its image", renewed),
        Transfer("to owners", width**2, "ThinQr: the Gram matrix", renewed),
        Transfer("sum", 2 * count_slices(n3), "ThinQr: residuals, and the slices left open"),
        *both_sides("from owners", width**2, "Subspace::extract: singular vectors"),
        Transfer("sum", width * count_slices(n3), "Subspace::extract: singular values"),
    ]


def istht_iteration(n3: int, r: int, half_steps: int = 2) -> list[Transfer]:
    """Istht::advance with a fixed step and solver.svd=subspace, for r well below n1 and n2."""
    width = 4 * math.ceil((r + 2 + r // 16) / 4)
    return [
        *(transfer for step in range(half_steps)
          for transfer in half_step(n3, width, "right" if step % 2 else "left")),
        Transfer("to owners", r**2, "Difference: the overlap of old and new V", "right"),
        *both_sides("from owners", r**2, "Difference: the overlap of old and new V"),
        Transfer("sum", 1, "Difference: the distance moved"),
        *both_sides("gather", r, "Evaluator::combine: U and V"),
        Transfer("sum", 1, "Evaluator::combine: the objective"),
    ]


@functools.cache
def grid_of(shape: Shape, processes: int) -> tuple[int, int]:
    """The one whose blocks have the shortest border; of equals, the squarest."""
    heights = [h for h in range(1, processes + 1) if processes % h == 0]
    squarest = max(h for h in heights if h * h <= processes)
    height = min([squarest, *heights], key=lambda h: shape[0] * (processes // h) + shape[1] * h)
    return height, processes // height


def share(length: int, parts: int, part: int) -> int:
    return length // parts + (part < length % parts)


@functools.cache
def owned_planes(n3: int, height: int, width: int) -> Counter[tuple[int, int]]:
    """By grid row and column, as tensor/side.cpp deals the slices."""
    planes: Counter[tuple[int, int]] = Counter()
    for k in range(count_slices(n3)):
        turn = k % math.ceil(n3 / 2) if n3 > 2 else k
        place = turn % height, (turn + turn // math.lcm(height, width)) % width
        planes[place] += 1 if 2 * k % n3 == 0 else 2
    return planes


@functools.cache
def group_planes(n3: int, height: int, width: int, side: Side) -> list[int]:
    """Of each of a side's groups of slices: as many as can be, within 1.2 of even."""
    axis, sharers = (1, width) if side == "left" else (0, height)
    kept = owned_planes(n3, height, width)
    choices = ([sum(count for place, count in kept.items() if place[axis] % groups == group)
                for group in range(groups)]
               for groups in range(sharers, 0, -1) if sharers % groups == 0)
    return next(planes for planes in choices if len(planes) * max(planes) <= 1.2 * n3)


def tree_height(processes: int) -> int:
    return (processes - 1).bit_length()


def traffic_of(transfer: Transfer, shape: Shape, processes: int, process: int) -> Traffic:
    if transfer.kind == "sum":
        return Traffic(16 * transfer.size * (processes - 1) / processes, 2 * tree_height(processes))
    height, width = grid_of(shape, processes)
    column, row = divmod(process, height)
    if transfer.side == "left":
        block, sharers, place = share(shape[0], height, row), width, column
    else:
        block, sharers, place = share(shape[1], width, column), height, row
    planes = group_planes(shape[2], height, width, transfer.side)
    groups = len(planes)
    if transfer.kind in ("to owners", "from owners"):
        held = planes[place % groups]
        others = held - owned_planes(shape[2], height, width)[row, column]
        return Traffic(8 * transfer.size * others, tree_height(processes // groups) if held else 0)
    # A gather sends this process's piece to each peer, and a scatter sends each peer its own.
    holders = [place if transfer.kind == "gather" else peer
               for peer in range(sharers) if peer != place]
    pieces = [share(block, sharers // groups, holder // groups) * planes[holder % groups]
              for holder in holders]
    return Traffic(8 * transfer.size * sum(pieces), sum(piece > 0 for piece in pieces))


def total_traffic(transfers: list[Transfer], shape: Shape, processes: int, process: int) -> Traffic:
    each = [traffic_of(transfer, shape, processes, process) for transfer in transfers]
    return Traffic(sum(one.sent for one in each), sum(one.messages for one in each))


def busiest(transfers: list[Transfer], shape: Shape, processes: int) -> int:
    """The process that sends most."""
    return max(range(processes), key=lambda one: total_traffic(transfers, shape, processes, one))
