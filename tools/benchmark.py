#!/usr/bin/python3
"""Measure the program's speed, as ratios within one run, and its accuracy on public data.

Each time is the median of several repeats. Run it on an idle machine.
"""

import argparse
import importlib
import os
import statistics
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the baseline gets one core; NumPy reads this on import

import numpy as np  # noqa: E402

import reference  # noqa: E402
from benchmarks import accuracy, instruments, natural, work  # noqa: E402
from benchmarks.bench import Bench, Shape, Summary, name, report  # noqa: E402


def baseline(bench: Bench) -> None:
    """256x256x32 at rank 5, 20% observed: the default solver against NumPy's istht to 1e-8."""
    truth = bench.write_problem((256, 256, 32), 5)
    gradient = reference.completion_gradient(np.load(bench.data))
    iterates = reference.istht(gradient, truth.shape, 5, 3.5)
    seconds, count, error = 0.0, 0, 1.0
    while error > 1e-8 and count < 500:
        start = time.perf_counter()
        x = next(iterates)
        seconds += time.perf_counter() - start
        count, error = count + 1, reference.relative_error(x, truth)
    print(f"  NumPy istht, step 3.5: {count} iterations, error {error:.2e}, {seconds:.2f} s")
    summary = bench.run(2, *bench.completion(5))
    report("tubal on 2 processes", summary, bench.error(truth))
    print(
        f"  ratio: solve {seconds / summary['seconds']['solve']:.0f}, "
        f"whole process {seconds / summary['seconds']['process']:.0f}"
    )


def subspace(bench: Bench) -> None:
    """512x512x64 at rank 10: 30 iterations of istht, by subspace thresholding and by LAPACK."""
    truth = bench.write_problem((512, 512, 64), 10)
    keys = ["--solver.method=istht", "--solver.step=3.5", "--solver.max_iterations=30"]
    seconds = []
    for svd in "lapack", "subspace":
        arguments = bench.completion(10, *keys, f"--solver.svd={svd}")
        summary = bench.once(2, *arguments) if svd == "lapack" else bench.run(2, *arguments)
        report(svd, summary, bench.error(truth))
        seconds.append(summary["seconds"]["solve"])
    print(f"  ratio: {seconds[0] / seconds[1]:.1f}")


def scaling(bench: Bench) -> None:
    """One process against two, at rank 10."""
    for shape in (512, 512, 64), (2048, 2048, 3):
        truth = bench.write_problem(shape, 10)
        keys = bench.completion(10)
        bench.compare({f"{name(shape)} on {count}": partial(bench.once, count, *keys)
                       for count in (1, 2)}, [truth] * 2)


def threads(bench: Bench) -> None:
    """One thread against two, on one process."""
    for shape, rank in ((256, 256, 32), 5), ((512, 512, 64), 10), ((48, 8000, 16), 3):
        truth = bench.write_problem(shape, rank, 0.2 if shape[0] > 48 else 0.5)
        bench.compare({f"{name(shape)} on {count}":
                       partial(bench.once, 1, *bench.completion(rank, f"--run.threads={count}"))
                       for count in (1, 2)}, [truth] * 2)


def release(bench: Bench) -> None:
    """The program given by --against, and this one, on 2 processes."""
    if not bench.against:
        print("  skipped")
        return
    for shape, rank, share in ((256, 256, 32), 5, 0.2), ((512, 512, 64), 40, 0.4):
        truth = bench.write_problem(shape, rank, share)
        run = partial(bench.once, 2, *bench.completion(rank))
        bench.compare({f"{name(shape)}, the other": partial(run, program=bench.against),
                       f"{name(shape)}, this": run}, [truth] * 2)


def prime(bench: Bench) -> None:
    """Prime tube lengths against their round neighbours, at rank 3 on 2 processes."""
    def solve(shape: Shape) -> Summary:
        bench.write_problem(shape, 3, 0.3)
        return bench.once(2, *bench.completion(3))

    for side, lengths in (192, (61, 64)), (128, (131, 128)), (128, (191, 192)), (64, (1009, 1024)):
        shapes = [(side, side, length) for length in lengths]
        bench.compare({name(shape): partial(solve, shape) for shape in shapes},
                      [reference.random_low_rank(shape, 3, seed=1) for shape in shapes])


def noise(bench: Bench) -> None:
    """256x256x32 at rank 5 with 1% noise, on 2 processes: finding the rank against being told."""
    truth = bench.write_problem((256, 256, 32), 5, noise=0.01)
    bench.compare({"found": partial(bench.once, 2, *bench.completion(None)),
                   "told": partial(bench.once, 2, *bench.completion(5))}, [truth] * 2)


def peak(bench: Bench) -> None:
    """The flop rate of cg's pass on one core, against BLAS's best on a large product."""
    matrix = np.ones((2000, 2000))
    best = 2 * 2000**3 / min(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=10))
    print(f"  BLAS: {best / 1e9:.1f} Gflop/s")
    for shape, rank in ((256, 256, 32), 5), ((256, 256, 64), 20):
        bench.write_problem(shape, rank, 0.4)
        # The difference of two runs leaves out the growth of the rank.
        keys = bench.completion(rank, "--solver.tol=0", "--solver.max_iterations")
        short, long = (bench.run(1, *keys, count)["phases"]["gradient"]["max"]
                       for count in ("10", "22"))
        rate = 12 * np.prod(shape) * (12 * rank + 5 * np.log2(shape[2])) / (long - short)
        print(f"  {name(shape)}, rank {rank}: {rate / 1e9:.1f} Gflop/s, ratio {rate / best:.2f}")


def size(bench: Bench) -> None:
    """An iteration at rank 5 on 2 processes, with ten times the entries in three ways."""
    seconds = []
    for shape in (256, 256, 32), (810, 810, 32), (512, 640, 64), (256, 256, 320):
        bench.write_problem(shape, 5)
        seconds.append(bench.run(2, *bench.completion(5))["seconds"]["iteration"])
        print(f"  {name(shape)}: {1e3 * seconds[-1]:.1f} ms, ratio {seconds[-1] / seconds[0]:.1f}")


def memory(bench: Bench) -> None:
    """1024x1024x256 at rank 10 on 2 processes, from file to file. It needs 10 GiB."""
    truth = bench.write_problem((1024, 1024, 256), 10)
    summary = bench.once(2, *bench.completion(10))
    report(name((1024, 1024, 256)), summary, bench.error(truth))
    peak = max(summary["peak_memory_bytes"])
    share = truth.nbytes / 2
    print(f"  peak {peak / 2**20:.0f} MiB a process; ratio to its share: {peak / share:.2f}")


def dense(bench: Bench) -> None:
    """A dense sensing gradient against one read of the matrix, by BLAS's A x, on one core."""
    for shape, rows in ((20, 20, 10), 2400), ((40, 40, 10), 9600):
        steps = 40
        summary = bench.sensing(
            shape,
            2,
            "--sensing.operator=rademacher",
            f"--sensing.rate={rows / np.prod(shape)}",
            "--solver.method=istht",
            "--solver.step=0.3",
            f"--solver.max_iterations={steps}",
        )
        gradient = summary["phases"]["gradient"]["max"] / (steps + 1)
        matrix = np.ones((rows, int(np.prod(shape))))
        reads = []
        for _ in range(steps):
            start = time.perf_counter()
            matrix.dot(matrix[0])
            reads.append(time.perf_counter() - start)
        read = statistics.median(reads)
        print(
            f"  {rows}x{matrix.shape[1]}: gradient {1e3 * gradient:.2f} ms, "
            f"read {1e3 * read:.2f} ms, ratio {gradient / read:.2f}"
        )


def fast(bench: Bench) -> None:
    """Matrix-free sensing of 256x256x32 at rank 5, from 15% as many measurements as entries."""
    summary = bench.sensing((256, 256, 32), 5, "--sensing.operator=fast", "--sensing.rate=0.15")
    report("on 2 processes", summary, summary["relative_error"])


def outliers(bench: Bench) -> None:
    """200x200x32 at rank 5 with 10% outliers, on 2 processes: separate against rpca."""
    truth = reference.random_low_rank((200, 200, 32), 5, seed=1)
    random = np.random.default_rng(2)
    sizes = np.abs(truth).mean() * random.uniform(-1, 1, truth.shape)
    np.save(bench.data, truth + (random.random(truth.shape) < 0.1) * sizes)
    keys = bench.completion(None, "--data.outliers=separate", "--solver.tol=1e-8")
    bench.compare({method: partial(bench.once, 2, *keys, f"--solver.method={method}")
                   for method in ("rpca", "auto")}, [truth] * 2)


def module_of(bench: Bench) -> Any:
    """The Python module beside the program, or else the installed one."""
    sys.path.insert(0, str(Path(bench.program).parent / "python"))
    return importlib.import_module("tubal")


def take_turns(bench: Bench, label: str, calls: dict[str, Callable[[], float]]) -> None:
    """Each call returns its seconds."""
    rounds = [[call() for call in calls.values()] for _ in range(bench.repeats)]
    first, second = np.median(rounds, axis=0)
    times = ", ".join(f"{key} {value:.3f} s" for key, value in zip(calls, (first, second)))
    print(f"  {label}: {times}, ratio {first / second:.2f}", flush=True)


def timed(function: Callable[..., object], *arguments: object, **keys: int) -> Callable[[], float]:
    return lambda: timeit.timeit(partial(function, *arguments, **keys), number=1)


def python(bench: Bench) -> None:
    """256x256x32 at rank 5, 20% observed, on one core: a whole call against the program's solve."""
    bench.write_problem((256, 256, 32), 5)
    take_turns(bench, "complete", {
        "Python": timed(module_of(bench).complete, np.load(bench.data), rank=5),
        "program": lambda: float(bench.once(1, *bench.completion(5))["seconds"]["solve"])})


def algebra(bench: Bench) -> None:
    """512x512x64 from Python, on one core: NumPy against tprod, and against tsvd at rank 10."""
    tubal = module_of(bench)
    noise = np.random.default_rng(1).standard_normal((512, 512, 64))
    low = reference.random_low_rank((512, 512, 64), 10, seed=1)
    take_turns(bench, "tprod", {"NumPy": timed(reference.t_product, low, noise),
                                "tubal": timed(tubal.tprod, low, noise, threads=1)})
    for label, x in ("rank 10 and 1% noise", low + 0.01 * low.std() * noise), ("noise", noise):
        take_turns(bench, f"tsvd of {label}", {"NumPy": timed(reference.t_svd, x, 10),
                                               "tubal": timed(tubal.tsvd, x, 10, threads=1)})


def main() -> None:
    cases: dict[str, Callable[[Bench], None]] = {
        case.__name__: case for case in (baseline, release, subspace, scaling, threads, prime,
                                         noise, peak, size, memory, dense, fast, outliers, python,
                                         algebra, instruments.fields, instruments.operators,
                                         accuracy.fills, accuracy.trivial, accuracy.splits,
                                         natural.shots, work.work)
    }
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{key:9} {case.__doc__}" for key, case in cases.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("cases", nargs="*", default=["baseline"], help="those below, or all")
    built = Path(__file__).resolve().parent.parent / "build" / "tubal"
    parser.add_argument("--program", default=str(built) if built.exists() else "tubal")
    parser.add_argument("--against", help="another build of the program, for the case `release`")
    parser.add_argument("--data", type=Path, help="a folder of the files in docs/accuracy.md")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    chosen = list(cases) if options.cases == ["all"] else options.cases
    if not set(chosen) <= set(cases):
        parser.error(f"the cases are {', '.join(cases)} and all")
    for key in chosen:
        print(f"{key}: {cases[key].__doc__}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            try:
                cases[key](Bench(options.program, Path(scratch), options.repeats, options.against,
                                 options.data))
            except FileNotFoundError as error:
                if options.cases != ["all"]:
                    raise SystemExit(f"benchmark.py: {error}") from None
                print(f"  skipped: {error}")


if __name__ == "__main__":
    main()
