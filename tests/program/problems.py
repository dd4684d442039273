"""Small problems with known answers, and the solvers to try on them."""
import numpy as np
from reference import random_low_rank
from scipy.ndimage import gaussian_filter

from program import saved

PAPER_METHODS = ["istht", "aistht", "stoistht", "bstoistht"]
RANKED_METHODS = [*PAPER_METHODS, "cg"]
FILLERS = ["membrane", "plate", "lines", "means", "smooth", "ctv", "shrink", "unfoldings",
           "patches"]
# Every value of solver.method that completes. Those that follow the ranked ones run without a rank.
METHODS = [*RANKED_METHODS, "auto", "nuclear", "rpca", "blend", *FILLERS]
ALL_METHODS = [*METHODS, "pnp"]

SHAPE = (23, 18, 5)
RANK = 2


def observed(shape=SHAPE, share=0.7):
    seen = np.random.default_rng(2).random(shape) < share
    seen[..., 0] |= ~seen.any(axis=-1)  # a wholly unobserved tube would draw a warning
    return seen


def with_gaps(truth, share=0.7):
    return np.where(observed(truth.shape, share), truth, np.nan)


def completion(shape=SHAPE):
    """Writes data.npy and truth.npy, and returns both arrays."""
    truth = random_low_rank(shape, RANK, seed=1)
    data = with_gaps(truth)
    saved("data.npy", data)
    saved("truth.npy", truth)
    return data, truth


def with_outliers(truth, share, size=10):
    """The spoilt array, and where it is."""
    random = np.random.default_rng(4)
    hit = random.random(truth.shape) < share
    return truth + hit * size * truth.std() * random.standard_normal(truth.shape), hit


def picture(shape=(48, 40, 3)):
    """Smooth shades with sharp edges and a little grain, in 0..1."""
    random = np.random.default_rng(5)
    shade = gaussian_filter(random.standard_normal(shape), (4, 4, 1))
    edges = gaussian_filter(random.standard_normal((*shape[:2], 1)), 5) > 0
    x = shade / shade.std() + 1.5 * edges + 0.02 * random.standard_normal(shape)
    return (x - x.min()) / np.ptp(x)


def noisy_completion(method):
    """Writes a data.npy that no method fits quickly, and returns the keys for this one."""
    truth = random_low_rank((70, 60, 6), 4, seed=1)
    noise = 0.2 * np.random.default_rng(2).standard_normal(truth.shape)
    saved("data.npy", with_gaps(truth + noise, share=0.25))
    return [f"--solver.method={method}", *(["--rank", 4] if method in RANKED_METHODS else [])]


def sensing(shape=(9, 8, 4), count=250):
    """Writes A.npy, y.npy and truth.npy, and returns the three arrays."""
    truth = random_low_rank(shape, RANK, seed=1)
    matrix = np.random.default_rng(3).standard_normal((count, truth.size))
    y = matrix @ truth.ravel(order="F")
    saved("A.npy", matrix)
    saved("y.npy", y)
    saved("truth.npy", truth)
    return matrix, y, truth


COMPLETE = ["complete", "data.npy", "-o", "out.npy"]
SEPARATE = ["separate", "data.npy", "-o", "out.npy"]
SENSE = ["sense", "--matrix", "A.npy", "--measurements", "y.npy", "--shape", "9x8x4",
         "-o", "out.npy"]


def exactly(iterations):
    return ["--solver.tol=0", f"--solver.max_iterations={iterations}"]
