"""Holds the cost model to the program's counts, and those to Open MPI's."""
import functools
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

import cost_model
from plotting.records import Run
from traffic import both_sides, cg_iteration, istht_iteration, total_traffic, traffic_of

RANK = 3
EVEN = (96, 96, 8)
UNEVEN = (61, 47, 5)
WIDE = (12, 300, 4)


def keys(shape, iterations):
    return [f"--data.shape={'x'.join(map(str, shape))}", f"--solver.rank={RANK}",
            "--generate.rate=0.6", f"--solver.max_iterations={iterations}"]


@pytest.fixture(scope="module")
def counted(solve, tmp_path_factory):
    @functools.cache
    def run(shape, processes, method):
        step = ["--solver.step=1", "--solver.svd=subspace"] if method == "istht" else []
        folder = solve("scaling.ini", tmp_path_factory.mktemp("counted"), *step,
                       *keys(shape, 30 if method == "istht" else 18), f"--solver.method={method}",
                       processes=processes)
        history = Run(folder).history
        return history["bytes"], history["messages"]
    return run


def busiest(transfers, shape, processes):
    return np.max([total_traffic(transfers, shape, processes, process)
                   for process in range(processes)], axis=0)


@pytest.mark.parametrize("shape, processes", [(EVEN, 1), (EVEN, 2), (EVEN, 4), (EVEN, 16),
                                              (WIDE, 4),
                                              (UNEVEN, 6), (UNEVEN, 7), (UNEVEN, 12)])
def test_cg_sends_what_the_model_says(counted, shape, processes):
    steady = np.array(counted(shape, processes, "cg")).T[-4:]
    expected = busiest(cg_iteration(shape[2], RANK), shape, processes)
    np.testing.assert_allclose(steady, [expected] * 4, rtol=1e-9)


@pytest.mark.parametrize("shape, processes", [(EVEN, 4), (EVEN, 16), (UNEVEN, 6)])
def test_istht_sends_what_the_model_says_in_its_cheapest_iteration(counted, shape, processes):
    sent, messages = counted(shape, processes, "istht")
    expected = busiest(istht_iteration(shape[2], RANK), shape, processes)
    np.testing.assert_allclose([sent.min(), messages.min()], expected, rtol=1e-9)


@pytest.mark.parametrize("method", ["cg", "istht"])
def test_bytes_per_process_fall_from_4_to_16_processes(solve, tmp_path, method):
    def sent(processes):
        folder = solve("scaling.ini", tmp_path / str(processes), *keys((256, 256, 4), 12),
                       f"--solver.method={method}", processes=processes)
        return max(Run(folder).summary["traffic"]["bytes_per_iteration"])
    assert 0 < sent(16) < 0.9 * sent(4)


def has_monitoring():
    return shutil.which("ompi_info") and "pml: monitoring" in subprocess.run(
        ["ompi_info"], capture_output=True, text=True, timeout=60).stdout


def test_open_mpi_sees_the_point_to_point_traffic_of_the_model(solve, tmp_path):
    if not has_monitoring():
        pytest.skip("this MPI has no monitoring component")

    def seen(iterations):
        """Bytes and messages by process; lines that start with E are the program's own sends."""
        log = tmp_path / f"log{iterations}"
        options = ["--mca", "pml", "ob1,monitoring", "--mca", "pml_monitoring_enable", "2",
                   "--mca", "pml_monitoring_enable_output", "3",
                   "--mca", "pml_monitoring_filename", log]
        solve("scaling.ini", tmp_path / str(iterations), *keys(UNEVEN, iterations), processes=6,
              mpi_options=options)
        logs = [log.with_suffix(f".{process}.prof").read_text() for process in range(6)]
        return np.array([np.sum([(int(line.split()[3]), int(line.split()[5]))
                                 for line in text.splitlines() if line.startswith("E\t")], axis=0)
                         for text in logs])

    direct = [transfer for transfer in cg_iteration(UNEVEN[2], RANK)
              if transfer.kind in ("gather", "scatter")]
    direct += both_sides("gather", RANK, "the error against the truth, never counted")
    expected = [total_traffic(direct, UNEVEN, 6, process) for process in range(6)]
    np.testing.assert_array_equal((seen(18) - seen(16)) / 2, expected)


def test_an_all_reduce_counts_twice_its_bytes_less_a_share():
    one_number = next(transfer for transfer in cg_iteration(8, RANK) if transfer.size == 1)
    assert traffic_of(one_number, EVEN, 5, 0) == (2 * 8 * 4 / 5, 6)


def test_one_process_is_ideal_and_a_slower_network_costs_only_traffic():
    fast, slow = (cost_model.Machine(1e10, 1e9, bandwidth, 1e-6, 1) for bandwidth in (2e9, 1e9))
    alone = cost_model.project(EVEN, RANK, 1, fast)
    assert alone.total == pytest.approx(alone.ideal)
    a, b = (cost_model.project(EVEN, RANK, 16, machine) for machine in (fast, slow))
    assert b.total - a.total == pytest.approx(a.sent / 2e9)


def test_the_projection_is_labelled_and_reaches_4096_processes(tool, tmp_path):
    lines = tool("cost_model.py", "--figure", tmp_path / "figure.png").stdout.splitlines()
    assert "projection" in lines[0] and "4096x4096x512" in lines[0]
    assert lines[1].startswith("Assumed")
    assert lines[-1].startswith("| 4096 |")
    assert int(lines[-1].split()[-2].rstrip("%")) >= 40
    assert np.std(Image.open(tmp_path / "figure.png").convert("L")) > 5


def test_no_small_matrix_is_sent_by_all_of_many_processes():
    few, many = (busiest(cg_iteration(64, 12), (128, 128, 64), count)[0] for count in (4, 36))
    assert many < 0.8 * few


def test_weak_scaling_keeps_a_process_s_block(tool):
    rows = tool("cost_model.py", "--weak", "--shape=512x512x8", "--processes", "1", "16").stdout
    alone, among = (float(row.split("|")[4]) for row in rows.splitlines()[-2:])
    assert among == pytest.approx(alone, rel=0.15)


@pytest.mark.parametrize("option", ["--shape=4x4", "--rank=0", "--rank=5000", "--bandwidth=nan"])
def test_bad_options_are_refused(tool, option):
    assert "error" in tool("cost_model.py", option, code=2).stderr
