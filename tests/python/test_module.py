"""The module gives the program's results, and behaves as a Python library should."""
import ast
import ctypes
import inspect
import json
import os
import re
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import tubal
from reference import random_low_rank, relative_error
from scipy.ndimage import gaussian_filter

from scripts import run, script

RANDOM = np.random.default_rng(1)
TRUTH = random_low_rank((24, 20, 5), 2, seed=1)
SEEN = RANDOM.random(TRUTH.shape) < 0.7
SEEN[..., 0] |= ~SEEN.any(axis=2)
DATA = np.where(SEEN, TRUTH, np.nan)
ENDLESS = {"rank": 2, "method": "istht", "tol": 0, "max_iterations": 10**9}


@pytest.mark.parametrize("processes", [1, 3])
def test_results_are_the_programs(processes):
    picture = (120 + 300 * gaussian_filter(RANDOM.normal(size=(30, 26, 3)), 2)).astype(np.uint8)
    matrix = RANDOM.normal(size=(200, 9 * 8 * 4))
    arrays = {"x": DATA, "picture": picture, "mask": RANDOM.random((30, 26)) < 0.6,
              "spoilt": DATA + 50 * (RANDOM.random(DATA.shape) < 0.05), "a": matrix,
              "y": matrix @ random_low_rank((9, 8, 4), 2, seed=2).ravel(order="F")}
    for name, array in arrays.items():
        np.save(name, array)
    script("""
        import numpy as np, tubal
        x, picture, mask, spoilt, a, y = (
            np.load(name + ".npy") for name in ["x", "picture", "mask", "spoilt", "a", "y"])
        tubal.tprod(a, a.T)
        from mpi4py import MPI  # after a call without it
        comm = MPI.COMM_WORLD
        split = tubal.separate(spoilt, comm=comm)
        assert split.processes == comm.size
        np.savez(f"results{comm.rank}", tubal.complete(x, comm=comm).x,
                 tubal.complete(picture, mask, comm=comm).x, split.x,
                 tubal.sense(a, y, (9, 8, 4), comm=comm).x, split.outliers)
        """, processes=processes)
    for number, words in enumerate([
            "complete x.npy", "complete picture.npy --mask mask.npy",
            "separate spoilt.npy --outliers 4.npy",
            "sense --matrix a.npy --measurements y.npy --shape 9x8x4"]):
        run(os.environ["TUBAL"], *words.split(), "-o", f"{number}.npy", processes=processes)
    for process in range(processes):
        for number, found in enumerate(np.load(f"results{process}.npz").values()):
            np.testing.assert_array_equal(found, np.load(f"{number}.npy"))


def test_processes_share_errors_interruptions_and_the_algebra():
    script("""
        from mpi4py import MPI  # before tubal
        import os, signal, threading
        import numpy as np, pytest, tubal
        world = MPI.COMM_WORLD
        x = np.random.default_rng(1).normal(size=(9, 9, 4))
        for given, words in [(x + world.rank, "the same arrays"), (x * np.nan, "no entry"),
                             ("a" * world.rank or [["a"]], "on process 0")]:
            with pytest.raises(ValueError, match=words):
                tubal.complete(given, comm=world)
        if world.rank == 1:
            threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            tubal.complete(x, rank=2, method="istht", tol=0, max_iterations=10**9, comm=world)
        for comm in world, world.Split(world.rank % 2):
            assert np.allclose(tubal.tinv(x, comm=comm), tubal.tinv(x))
            assert np.allclose(tubal.tqr(x, comm=comm), tubal.tqr(x))
        """, processes=3)


def test_the_tutorial_runs_in_a_plain_interpreter_and_leaves_nothing_behind():
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(examples) >= 5
    plain = {name: value for name, value in os.environ.items() if not name.startswith("OMPI_")}
    Path("temporary").mkdir()
    alone = [example for example in examples if "mpi4py" not in example]
    done = script("\n" + "".join(alone), env=plain | {"TMPDIR": "temporary"})
    assert done.stdout == done.stderr == ""
    assert sorted(map(str, Path().rglob("*"))) == ["script.py", "temporary"]
    script("\n" + "".join(examples))


def test_any_real_array_is_taken_and_left_as_it_was():
    expected = tubal.complete(DATA).x
    unaligned = np.zeros(DATA.shape, "u1,f8")["f1"]
    unaligned[...] = DATA
    for given in [np.asfortranarray(DATA), np.repeat(DATA, 2, axis=1)[:, ::2], unaligned,
                  DATA[::-1].copy()[::-1], DATA.astype(">f8"), DATA.tolist(),
                  DATA.astype(np.longdouble), np.ma.array(np.where(SEEN, TRUTH, 7), mask=~SEEN)]:
        before = np.array(given)
        assert np.array_equal(tubal.complete(given).x, expected)
        np.testing.assert_array_equal(np.array(given), before)
    assert np.array_equal(tubal.complete(TRUTH, SEEN).x, expected)
    counts = np.ma.masked_equal(np.where(SEEN, 5, -1).astype(np.int8), -1)
    assert np.allclose(tubal.complete(counts).x, 5)
    assert np.allclose(tubal.complete([1, 2, np.nan, 4, 5]).x, [1, 2, 3, 4, 5], atol=0.01)
    assert not os.listdir()


def test_keys_take_python_values_and_results_have_the_summary():
    result = tubal.complete(np.where(SEEN, TRUTH, -9), missing=(-9, -8), bounds=(None, 100),
                            solver_method="cg", truth=TRUTH, output_file=Path("x.npy"),
                            **{"output.dir": "record", "solver.rank": np.int64(2)})
    assert np.array_equal(np.load("x.npy"), result.x) and relative_error(result.x, TRUTH) < 1e-7
    assert result.summary == json.loads(Path("record/summary.json").read_text())
    assert (result.rank, result.bounds, result.outliers) == (2, "..100", None)
    assert len(result.history["objective"]) == result.iterations
    assert result.history["relative_error"][-1] < 1e-7


@pytest.mark.parametrize("arguments, words", [
    ({"x": DATA, "rank": 99}, "solver.rank is 99, but a 24x20x5 tensor"),
    ({"x": DATA, "rank": 2.5}, "solver.rank is '2.5'"),
    ({"x": DATA, "mask": np.ones((3, 3))}, "mask: the mask is 3x3"),
    ({"x": DATA, "metod": "cg"}, "did you mean 'method'"),
    ({"x": DATA, "rank": 1, "solver_rank": 1}, "twice"),
    ({"x": DATA, "tol": [1, 2]}, "solver.tol does not take an array"),
    ({"x": DATA, "checkpoint_every": 1}, "needs output.dir"),
    ({"x": DATA, "comm": 3}, "mpi4py"),
    ({"x": [["a"]]}, "array of numbers"), ({"x": None}, "x must"),
    ({"x": np.zeros((0, 3))}, "empty"), ({"x": DATA * np.nan}, "no entry is observed"),
    ({"x": "absent\udcff.npy"}, "absent")])
def test_bad_input_is_a_value_error(arguments, words):
    with pytest.raises(ValueError, match=words):
        tubal.complete(**arguments)


def test_warnings_are_pythons_and_point_at_the_caller():
    with pytest.warns(tubal.TubalWarning, match="diverged") as caught:
        result = tubal.complete(DATA, rank=2, method="istht", step=50)
    assert caught[0].filename == __file__ and np.isnan(result.x).all()


def test_ctrl_c_interrupts_while_other_threads_run_and_progress_shows(capsys):
    def interrupt():
        deadline, shown = time.monotonic() + 60, ""
        while "iteration" not in shown and time.monotonic() < deadline:
            time.sleep(0.05)
            shown += capsys.readouterr().err
        seen.append(shown)
        os.kill(os.getpid(), signal.SIGINT)

    seen = []
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        tubal.complete(DATA, **ENDLESS)
    assert "iteration" in seen[0]
    assert tubal.complete(DATA).status == "converged"


def test_ctrl_c_leaves_a_checkpoint_in_a_folder():
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        tubal.complete(DATA, output_dir="record", **ENDLESS)
    with pytest.raises(ValueError, match="data.input"):
        tubal.complete(2 * DATA, output_dir="record", **ENDLESS)
    assert tubal.complete(DATA, output_dir="record", rank=2, method="istht").resumed_at > 0


def test_calls_from_many_threads_agree_and_give_blas_its_threads_back():
    blas = ctypes.CDLL(tubal._core.__file__)
    has_openblas = hasattr(blas, "openblas_get_num_threads")
    if has_openblas:
        blas.openblas_set_num_threads(2)
    results = []
    threads = [threading.Thread(target=lambda: results.append(tubal.complete(DATA).x))
               for _ in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(results) == 8 and all(np.array_equal(x, results[0]) for x in results)
    assert not has_openblas or blas.openblas_get_num_threads() == 2


def test_the_stubs_match_the_code():
    stubs = {node.name: node for node in ast.parse(Path(tubal.__file__ + "i").read_text()).body
             if hasattr(node, "name")}
    assert {*stubs, "__version__"} == set(tubal.__all__)
    assert {field.target.id for field in stubs["Result"].body} == set(vars(tubal.complete(DATA)))
    for name, stub in stubs.items():
        real = getattr(tubal, name)
        assert real.__doc__
        if isinstance(stub, ast.FunctionDef):
            names = [node.arg for node in ast.walk(stub.args) if isinstance(node, ast.arg)]
            assert names == list(inspect.signature(real).parameters)
