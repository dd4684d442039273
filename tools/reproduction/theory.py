"""The paper's theorems, set beside measurements."""

import math

import numpy as np

from plotting.phase_diagram import phase_diagram, success_shares
from plotting.records import Array, Run, group_by
from plotting.style import COLOURS, new_figure
from reference import hard_threshold, random_low_rank

from .bench import KEEP_ARRAYS, Bench, Cell, Finding
from .inpainting import stored

RECOVERED = 1e-3
TRIP_RATES = (1, 2, 4, 8, 16, 32, 64)
Shape = tuple[int, int, int]


def phase(bench: Bench) -> Finding:
    runs = bench.sweep("phase")
    n1, n2, n3 = runs[0].summary["shape"]
    rows: dict[int, dict[str, Cell]] = {}
    for (method,), group in group_by(runs, ["solver.method"]).items():
        ranks, rates, shares = success_shares(group, ["solver.rank", "sensing.rate"], RECOVERED)
        for rank, column in zip(map(int, ranks), shares.T):
            bound = rank * (n1 + n2 + 1) * n3
            row = rows.setdefault(rank, {"rank": rank, "r(n1+n2+1)n3": bound})
            sure = [rate for at, rate in enumerate(rates) if np.all(column[at:] == 1)]
            enough = round(float(sure[0]) * n1 * n2 * n3) if sure else None
            row[f"{method}: M from which all trials recover"] = enough
            row[f"{method}: ratio"] = enough / bound if enough else None
    return Finding(list(rows.values()), phase_diagram(runs, RECOVERED))


def noise_ratio(run: Run) -> float:
    """The noise's expected length over the truth's. The noisy maximum stands for the clean one."""
    y = stored(run, "output.given")
    deviation = float(run.case["generate.noise"]) * np.abs(y).max()
    return float(deviation * math.sqrt(y.size) / np.linalg.norm(stored(run, "output.truth")))


def floor(bench: Bench) -> Finding:
    runs = bench.sweep("floor", *KEEP_ARRAYS)
    n1, n2, n3 = runs[0].summary["shape"]
    rank = runs[0].summary["rank"]
    unknowns = rank * (n1 + n2 - rank) * n3
    # Least squares on a known tangent space: the mean of an inverse Wishart matrix.
    gain = math.sqrt(unknowns / (runs[0].summary["measurements"] - unknowns - 1))
    ratios = np.array([noise_ratio(run) for run in runs])
    errors = np.array([run.error for run in runs])
    slope = np.polyfit(np.log(ratios), np.log(errors), 1)[0]

    figure, (axes,) = new_figure()
    ends = np.array([ratios.min(), ratios.max()])
    axes.loglog(ends, gain * ends, color=COLOURS[1],
                label=f"least squares on the true tangent space: {gain:.2f} x noise")
    axes.loglog(ratios, errors, "o", fillstyle="none", label=f"istht: slope {slope:.3f}")
    axes.set(xlabel="norm of the noise, over that of the truth", ylabel="relative error at the end")
    axes.legend()
    return Finding([{"slope": float(slope),
                     "median error / noise": float(np.median(errors / ratios)),
                     "on a known tangent space": gain}], figure)


def trip_lower_bounds(matrix: Array, shape: Shape, rank: int, samples: int = 200,
                      steps: int = 60) -> tuple[float, float]:
    """Any unit X of this rank shows that delta >= | |A vec X|^2 - 1 |. Returns the best of random
    ones, and the best after power steps from them, with H_r keeping each step within the rank."""
    excess = matrix.T @ matrix - np.eye(matrix.shape[1])

    def unit(x: Array) -> Array:
        flat: Array = x.ravel(order="F") / np.linalg.norm(x)
        return flat

    def distortion(x: Array) -> float:
        return float(x @ excess @ x)

    drawn = sorted((unit(random_low_rank(shape, rank, seed)) for seed in range(samples)),
                   key=distortion)
    best = sampled = max(-distortion(drawn[0]), distortion(drawn[-1]))
    shift = np.linalg.norm(excess, 2)  # makes the form convex, so that no step loses ground
    for sign, x in ((-1, drawn[0]), (1, drawn[-1])):
        for _ in range(steps):
            moved = shift * x + sign * (excess @ x)
            x = unit(hard_threshold(moved.reshape(shape, order="F"), rank))
        best = max(best, abs(distortion(x)))
    return sampled, best


def contraction(run: Run) -> tuple[float, float]:
    """The mean and the worst ratio of successive errors, from X = 0 to near rounding."""
    errors = np.concatenate([[1], run.history["relative_error"]])
    ratios = (errors[1:] / errors[:-1])[errors[1:] > 1e-11]
    return float(np.exp(np.mean(np.log(ratios)))), float(ratios.max())


def trip(bench: Bench) -> Finding:
    setting = bench.single("trip", into="trip/setting").summary
    shape, rank = tuple(setting["shape"]), setting["rank"]
    size = math.prod(shape)
    path = bench.folder / "trip" / "matrix.npy"
    table = []
    for rate in TRIP_RATES:
        matrix = np.random.default_rng(rate).standard_normal((rate * size, size))
        np.save(path, matrix)
        run = bench.single("trip", "--sensing.operator=none", f"--sensing.matrix={path}",
                           into=f"trip/rate={rate}")
        path.unlink()
        bounds = trip_lower_bounds(matrix / math.sqrt(len(matrix)),
                                   (shape[0], shape[1], shape[2]), 3 * rank)
        table.append((*bounds, *contraction(run)))

    sampled, refined, mean, worst = np.array(table).T
    figure, (axes,) = new_figure(panel=(7.6, 4))
    axes.axhline(1, color="#555555", linewidth=0.8)
    axes.loglog(TRIP_RATES, 2 * refined, "s-",
                label=r"the theorem's $\kappa = 2\delta_{3r}$, at least")
    axes.loglog(TRIP_RATES, 2 * sampled, "s:", color=COLOURS[0], fillstyle="none",
                label="the same from random tensors alone")
    axes.loglog(TRIP_RATES, worst, "o-", color=COLOURS[3], label="observed, worst iteration")
    axes.loglog(TRIP_RATES, mean, "o--", color=COLOURS[3], fillstyle="none", label="observed, mean")
    axes.set(xlabel="measurements per entry", ylabel="error ratio per iteration",
             xticks=TRIP_RATES, xticklabels=TRIP_RATES)
    axes.tick_params(axis="x", which="minor", bottom=False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    names = ("delta_3r, sampled", "delta_3r, refined", "mean ratio", "worst ratio")
    return Finding([{"M/N": rate, **dict(zip(names, row))} for rate, row in zip(TRIP_RATES, table)],
                   figure)
