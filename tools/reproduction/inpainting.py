"""The paper's inpainting experiments, beside stand-ins for its two MATLAB baselines."""

import hashlib
from collections.abc import Callable

import numpy as np

from plotting.convergence import draw_curves
from plotting.images import Pictures, picture_grid
from plotting.records import Array, Run, ToolError, group_by, read_array
from plotting.style import new_figure
from reference import relative_error

from .bench import KEEP_ARRAYS, Bench, Cell, Finding

FACADE_SIDE = 200


def diffusion(given: Array) -> Array:
    """scikit-image's biharmonic inpainting, standing in for inpaintCoherent."""
    from skimage.restoration import inpaint_biharmonic

    hole = np.isnan(given).any(axis=2)
    return np.asarray(inpaint_biharmonic(np.nan_to_num(given), hole, channel_axis=-1))


def patches(given: Array) -> Array:
    """OpenCV's shift-map inpainting, standing in for inpaintExemplar."""
    import cv2

    if not hasattr(cv2, "xphoto"):
        raise ImportError("this OpenCV has no xphoto module")
    known = ~np.isnan(given).any(axis=2)
    pixels = np.nan_to_num(given).clip(0, 255).round().astype(np.uint8)
    filled = np.zeros_like(pixels)
    cv2.setRNGSeed(1)
    cv2.xphoto.inpaint(pixels, 255 * known.astype(np.uint8), filled, cv2.xphoto.INPAINT_SHIFTMAP)
    return np.where(np.isnan(given), filled, given)


BASELINES: dict[str, Callable[[Array], Array]] = {"biharmonic": diffusion, "shift-map": patches}


def stored(run: Run, key: str) -> Array:
    values = run.array(key)
    if values is None:
        raise ToolError(f"{run.folder}: the run kept no {key}; remove the folder and try again")
    return np.ascontiguousarray(values)  # both baselines misread column-major arrays


def compare(image: str, runs: list[Run]) -> tuple[list[dict[str, Cell]], Pictures]:
    given, truth = stored(runs[0], "output.given"), stored(runs[0], "output.truth")
    rows: list[dict[str, Cell]] = []
    pictures = {"observed": given}

    def add(method: str, result: Array, run: Run | None) -> None:
        error = relative_error(result, truth)
        pictures[f"{method}\nerror {error:.2g}"] = result
        rows.append({"image": image, "method": method, "error": error,
                     "iterations to 0.0001": run.iterations_to(1e-4) if run else None,
                     "iterations": run.summary["iterations"] if run else None})

    for name, baseline in BASELINES.items():
        try:
            add(name, baseline(given), None)
        except ImportError as error:
            print(f"leaving out {name} inpainting: {error}")
    for run in runs:
        add(run.case["solver.method"], stored(run, "output.file"), run)
    return rows, {**pictures, "truth": truth}


def compare_all(images: dict[str, list[Run]]) -> Finding:
    compared = [compare(image, runs) for image, runs in images.items()]
    return Finding([row for rows, _ in compared for row in rows],
                   picture_grid([pictures for _, pictures in compared]))


def checkerboard_runs(bench: Bench) -> dict[str, list[Run]]:
    boards = group_by(bench.sweep("checkerboard", *KEEP_ARRAYS), ["generate.tensor"])
    return {name.replace("_", " "): runs for (name,), runs in boards.items()}


def centre_of(photograph: Array) -> Array:
    if photograph.ndim != 3 or photograph.shape[2] != 3 or min(photograph.shape[:2]) < FACADE_SIDE:
        raise ToolError(f"the photograph must be in colour, and at least {FACADE_SIDE} pixels each "
                        f"way, but is {'x'.join(map(str, photograph.shape))}")
    top, left = ((length - FACADE_SIDE) // 2 for length in photograph.shape[:2])
    centre = photograph[top:top + FACADE_SIDE, left:left + FACADE_SIDE]
    if np.isnan(centre).any():
        raise ToolError("the centre of the photograph has transparent or missing pixels")
    return centre / 257 if centre.max() > 255 else centre  # the baselines work in 8 bits


def facade_runs(bench: Bench) -> dict[str, list[Run]]:
    if bench.photograph is None:
        return {"drawn facade": bench.sweep("facade", *KEEP_ARRAYS)}
    centre = centre_of(read_array(str(bench.photograph)))
    # A sweep knows its input by name, so another picture must get another name.
    path = bench.folder / f"centre-{hashlib.sha256(centre.tobytes()).hexdigest()[:12]}.npy"
    np.save(path, centre)
    keys = [*KEEP_ARRAYS, "--generate.tensor=none", f"--data.input={path}"]
    return {"photograph cut to rank 3": bench.sweep("facade", *keys, into="photograph"),
            "photograph as it is": bench.sweep("facade", *keys, "--data.truth_rank=",
                                               into="photograph_uncut")}


def checkerboard(bench: Bench) -> Finding:
    return compare_all(checkerboard_runs(bench))


def facade(bench: Bench) -> Finding:
    return compare_all(facade_runs(bench))


def inpainting_convergence(bench: Bench) -> Finding:
    images = {**checkerboard_runs(bench), **facade_runs(bench)}
    figure, panels = new_figure(2, len(images), (3.2, 2.6))
    for top, bottom, (image, runs) in zip(panels, panels[len(images):], images.items()):
        draw_curves(top, runs, "relative_error")
        draw_curves(bottom, runs, "objective")
        top.set_title(image)
    panels[0].legend()
    return Finding([{"image": image, "method": run.case["solver.method"],
                     "status": run.summary["status"], "objective": run.summary["objective"]}
                    for image, runs in images.items() for run in runs], figure)
