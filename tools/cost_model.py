#!/usr/bin/python3
"""Projects the time of a cg iteration of completion to many processes. Nothing is measured."""

import argparse
import math
import sys
from dataclasses import dataclass
from pathlib import Path

from traffic import Shape, busiest, cg_iteration, count_slices, grid_of, total_traffic, traffic_of

REFERENCE_SHAPE = (256, 256, 32)
REFERENCE_RANK = 5
CORE_RATE = 44.7e9  # flops per second


@dataclass
class Machine:
    rate: float  # flops per second of a core, on the work that processes share
    small_rate: float  # on matrices of the rank's size
    bandwidth: float  # bytes per second of a process
    latency: float  # seconds per message
    threads: int


@dataclass
class Projection:
    processes: int
    sent: float
    messages: int
    seconds: dict[str, float]  # by cause
    ideal: float  # the seconds of one core, over the number of cores

    @property
    def total(self) -> float:
        return sum(self.seconds.values())


def shared_flops(shape: Shape, r: int) -> float:
    """Products with 3r columns and two FFTs over the tensor, and about 8 r x r products for
    each row of the factors. A complex multiply-add is 8 flops, on half of the slices."""
    n1, n2, n3 = shape
    return n1 * n2 * n3 * (12 * r + 5 * math.log2(n3)) + 32 * r**2 * (n1 + n2) * n3


def small_flops(n3: int, r: int, processes: int) -> float:
    """A slice's owner finds its Cholesky factors, core and triangular solves, about 21 r^3
    complex multiply-adds, and its SVD of order 2r."""
    return (168 * r**3 + 80 * (2 * r)**3) * math.ceil(count_slices(n3) / processes)


def project(shape: Shape, r: int, processes: int, machine: Machine) -> Projection:
    transfers = cg_iteration(shape[2], r)
    process = busiest(transfers, shape, processes)
    sent, messages = total_traffic(transfers, shape, processes, process)
    sums = [transfer for transfer in transfers if transfer.kind not in ("gather", "scatter")]
    summed = total_traffic(sums, shape, processes, process).sent
    height, width = grid_of(shape, processes)
    largest = math.ceil(shape[0] / height) * math.ceil(shape[1] / width) / math.prod(shape[:2])
    shared = shared_flops(shape, r) / machine.rate / machine.threads
    small = 1 / machine.small_rate / machine.threads
    seconds = {"tensor work": shared * largest,
               "small matrices": small * small_flops(shape[2], r, processes),
               "factor traffic": (sent - summed) / machine.bandwidth,
               "small sums": summed / machine.bandwidth,
               "latency": messages * machine.latency}
    ideal = (shared + small * small_flops(shape[2], r, 1)) / processes
    return Projection(processes, sent, messages, seconds, ideal)


def grown(block: Shape, processes: int) -> Shape:
    height, width = grid_of((1, 1, 1), processes)
    return block[0] * height, block[1] * width, block[2]


def print_table(projections: list[Projection]) -> None:
    causes = [f"{cause}, ms" for cause in projections[0].seconds]
    names = ["processes", "MB sent", "messages", *causes, "total, ms", "efficiency"]
    print(f"| {' | '.join(names)} |\n{'|---' * len(names)}|")
    for one in projections:
        times = " | ".join(f"{1e3 * seconds:.1f}" for seconds in [*one.seconds.values(), one.total])
        print(f"| {one.processes} | {one.sent / 1e6:.1f} | {one.messages} | {times} | "
              f"{one.ideal / one.total:.0%} |")


def print_transfers(shape: Shape, r: int, processes: int) -> None:
    print(f"| on {processes} processes | kind | bytes | messages |\n|---|---|---|---|")
    transfers = cg_iteration(shape[2], r)
    process = busiest(transfers, shape, processes)
    for transfer in transfers:
        sent, messages = traffic_of(transfer, shape, processes, process)
        kind = "all-reduce" if transfer.kind == "sum" else f"{transfer.kind}, {transfer.side}"
        print(f"| {transfer.purpose} | {kind} | {sent:.0f} | {messages} |")


def draw(projections: list[Projection], title: str, path: Path) -> None:
    from plotting.style import new_figure, save  # the tables need no Matplotlib

    figure, (axes,) = new_figure(panel=(7.4, 4))
    counts = [one.processes for one in projections]
    axes.loglog(counts, [one.total for one in projections], color="black", linewidth=2,
                label="total")
    for cause in projections[0].seconds:
        seconds = [one.seconds[cause] or math.nan for one in projections]
        axes.plot(counts, seconds, "--", label=cause)
    axes.set(xlabel="processes", ylabel="projected seconds per iteration", title=title,
             xticks=counts, xticklabels=counts)
    axes.tick_params(axis="x", which="minor", bottom=False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    save(figure, path)


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def count(text: str) -> int:
    return int(positive(str(int(text))))


def three_lengths(text: str) -> Shape:
    n1, n2, n3 = map(count, text.split("x"))
    return n1, n2, n3


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    add = parser.add_argument
    add("--shape", type=three_lengths, default="4096x4096x512", help="of the tensor")
    add("--rank", type=count, default=10, help="tubal rank")
    add("--processes", type=count, nargs="+", default=[64, 128, 256, 512, 1024, 2048, 4096],
        help="a row for each")
    add("--threads", type=count, default=1, help="per process")
    add("--weak", action="store_true", help="the shape is one process's block")
    add("--reference-seconds", type=positive,
        default=shared_flops(REFERENCE_SHAPE, REFERENCE_RANK) / CORE_RATE,
        help="of a cg iteration on one core at 256x256x32, rank 5; sets the compute rate")
    add("--small-gflops", type=positive, default=4, help="of a core, on rank-sized matrices")
    add("--bandwidth", type=positive, default=1, help="GB/s for each core")
    add("--latency", type=positive, default=2, help="microseconds per message")
    add("--transfers", action="store_true", help="list the transfers at the last process count")
    add("--figure", type=Path, help="also draw the table into this file")
    options = parser.parse_args()
    if options.rank > min(options.shape[:2]):
        parser.error("the rank is too high for the shape")
    return options


def main() -> int:
    options = parse_options()
    shapes = [grown(options.shape, processes) if options.weak else options.shape
              for processes in options.processes]
    if options.transfers:
        print_transfers(shapes[-1], options.rank, options.processes[-1])
        return 0
    machine = Machine(shared_flops(REFERENCE_SHAPE, REFERENCE_RANK) / options.reference_seconds,
                      1e9 * options.small_gflops, 1e9 * options.bandwidth * options.threads,
                      1e-6 * options.latency, options.threads)
    title = (f"A projection, not a measurement: cg on {'x'.join(map(str, options.shape))}"
             f"{' a process' if options.weak else ''}, rank {options.rank}")
    print(f"{title}\nAssumed: {machine.rate / 1e9:.0f} Gflop/s a core ({options.small_gflops:g} on "
          f"small matrices), {options.threads} core(s) and {machine.bandwidth / 1e9:g} GB/s a "
          f"process, {options.latency:g} us a message, no overlap, no contention.\n")
    projections = [project(shape, options.rank, processes, machine)
                   for shape, processes in zip(shapes, options.processes)]
    print_table(projections)
    if options.figure:
        draw(projections, title, options.figure)
    return 0


if __name__ == "__main__":
    sys.exit(main())
