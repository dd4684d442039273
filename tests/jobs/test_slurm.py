"""Submits each job to a real SLURM: the two throwaway nodes of tools/with_slurm.sh."""
import os
import re
import shutil
import signal
import sys
import time
from pathlib import Path

import pytest

from job_support import (CANNOT_RUN_HERE, CREEPING, JOBS, ODD_NAME, PROGRAM, ROOT, SCALING, SMALL,
                         SWEEP, assert_equals_unbroken_run, assert_scaling_study, finish,
                         let_it_end, needs_program, run, script, start, summary, untimed_table,
                         wait_for, write_endless_config)

pytestmark = needs_program
WITH_SLURM = ROOT / "tools" / "with_slurm.sh"
ENDED = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL"}


class Cluster:
    """Runs commands from one folder, in the namespaces and environment of a process."""

    def __init__(self, resident, folder):
        self.folder = folder
        self.entry = ["nsenter", f"--target={resident}", "--net", "--mount", "env", "-C", folder]
        settings = os.fsdecode(Path(f"/proc/{resident}/environ").read_bytes()).split("\0")
        self.variables = dict(setting.split("=", 1) for setting in settings
                              if setting.startswith(("SLURM_", "OMPI_", "OMP_", "HWLOC_")))

    def run(self, *command):
        return run([*self.entry, *command], self.folder, **self.variables)

    def use_site(self, text):
        (self.folder / "site.sh").write_text(text)
        self.variables["TUBAL_SITE"] = self.folder / "site.sh"

    def submit(self, *words):
        return self.run(JOBS / "submit.sh", "--parsable", *words).split()[-1]

    def field(self, job, name):
        """One value for each task of an array."""
        return re.findall(rf"\s{name}=(\S+)", self.run("scontrol", "show", "job", job))

    def logs(self):
        return "".join(log.read_text(errors="replace") for log in self.folder.glob("slurm-*.out"))

    def diagnosis(self):
        return self.logs() + self.run("sh", "-c", "tail -n 15 /run/cluster/*.log")

    def wait(self, job, state="COMPLETED"):
        wait_for(lambda: set(self.field(job, "JobState")) <= ENDED, f"job {job} to end")
        assert set(self.field(job, "JobState")) == {state}, self.diagnosis()

    def wait_until(self, job, condition, what):
        def is_met():
            assert not set(self.field(job, "JobState")) <= ENDED, self.diagnosis()
            return condition()
        wait_for(is_met, what)

    def hurry(self, job):
        """A requeued job would otherwise wait for two minutes. Nodes refuse a start in the same
        second as the stop, which they count in whole seconds, and while the stopped step, whose
        name the new one takes, still has its sockets."""
        time.sleep(2)
        wait_for(lambda: not self.run("find", "/run/cluster", "-ignore_readdir_race", "-type", "s",
                                      "-name", f"*[._]{job}.0"), "the step to leave")
        self.run("scontrol", "update", f"JobId={job}", "StartTime=now")


@pytest.fixture(scope="module")
def resident():
    """A process in the cluster, which stops when that one's input ends."""
    with start([WITH_SLURM, "sh", "-c", "echo $$; read -r line; exit 0"], ROOT) as script:
        try:
            line = script.stdout.readline().strip()  # the script limits its own wait
            if line.isdigit():
                yield int(line)
        finally:
            rest = finish(script)
    if script.returncode == CANNOT_RUN_HERE:
        pytest.skip(line)
    assert script.returncode == 0, line + rest


@pytest.fixture
def cluster(resident, tmp_path):
    folder = tmp_path / ODD_NAME
    folder.mkdir()
    cluster = Cluster(resident, folder)
    yield cluster
    cluster.run("scancel", "--user=root")
    assert not list(tmp_path.rglob("made"))


def test_single_uses_the_site_s_settings(cluster):
    cluster.use_site("account=physics partition=other\n")
    config = shutil.copy(SMALL[0], cluster.folder / "my config.ini")
    job = cluster.submit("single", config, *SMALL[1:])
    cluster.wait(job)
    assert cluster.field(job, "Account") + cluster.field(job, "Partition") == ["physics", "other"]
    result = summary(cluster.folder / "runs/my config")
    assert (result["status"], result["processes"]) == ("converged", 4)


def test_a_failure_fails_the_job_with_its_code(cluster):
    job = cluster.submit("--ntasks-per-node=1", "requeue", *SMALL, "--solver.method=istht",
                         "--solver.step=100")
    cluster.wait(job, "FAILED")
    assert cluster.field(job, "ExitCode") + cluster.field(job, "Restarts") == ["3:0", "0"]


@pytest.mark.parametrize("launcher", ["srun --mpi=pmix", "mpirun"])
def test_hybrid_has_threads_on_both_nodes(cluster, launcher):
    cluster.use_site(f"slurm_launcher=({launcher})\n")
    job = cluster.submit("hybrid", *SMALL, "--solver.max_iterations=10")
    cluster.wait(job)
    result = summary(cluster.folder / "runs/completion")
    assert (result["iterations"], result["processes"], result["threads"]) == (10, 4, 2)
    assert cluster.field(job, "NodeList") == ["n[1-2]"]


def test_an_array_gives_the_table_of_a_local_sweep(cluster):
    job = cluster.submit("--array=1-3", "array", *SWEEP)
    run([PROGRAM, "run", *SWEEP, "--output.dir=local"], cluster.folder)
    cluster.wait(job)
    assert sorted(re.findall(r"(\d+) to run", cluster.logs())) == ["5", "5", "6"]
    assert len(untimed_table(cluster.folder / "local")) == 16
    assert untimed_table(cluster.folder / "runs/sweep") == untimed_table(cluster.folder / "local")


@pytest.mark.parametrize("name, shapes", [
    ("strong", dict.fromkeys([1, 2, 4], [24, 20, 4])),
    ("weak", {1: [24, 20, 4], 2: [24, 40, 4], 4: [48, 40, 4]})])
def test_scaling_studies(cluster, name, shapes):
    cluster.wait(cluster.submit("--ntasks-per-node=2", name, *SCALING))
    assert_scaling_study(cluster.folder / f"runs/scaling-{name}", shapes)


@pytest.mark.parametrize("words, processes", [
    (["--nodes=2", "--ntasks-per-node=3", "single"], 6),
    (["--ntasks-per-node=2", "single"], 4),
    (["-N2", "--ntasks-per-node=1", "--array=0", "array"], 2),
    (["--ntasks=6", "--cpus-per-task=1", "hybrid"], 6)])
def test_a_layout_on_the_command_line_replaces_the_job_s(cluster, words, processes):
    cluster.variables["TUBAL"] = script(cluster.folder / "program", "echo started")
    job = cluster.submit(*words, SMALL[0])
    cluster.wait(job)
    assert cluster.logs().count("started") == processes
    assert cluster.field(job, "NumCPUs") == [str(processes)]


@pytest.mark.parametrize("words", [
    ["--nodes=2-2", "--ntasks-per-node=4"], ["--nodelist=n1,n2", "--ntasks-per-node=3"],
    ["--nodes=2", "--tasks-per-node=4"]])
def test_a_layout_that_cannot_be_worked_out_is_refused(cluster, words):
    cluster.wait(cluster.submit(*words, "single", SMALL[0]), "FAILED")
    assert "give --ntasks as well" in cluster.logs()


@pytest.mark.parametrize("words", [["--export=NONE"], ["--export=A=1"], []])
def test_the_site_s_variables_reach_the_tasks_whatever_is_exported(cluster, words):
    cluster.use_site("export FROM_SITE=yes\n")
    cluster.variables["SLURM_EXPORT_ENV"] = "NONE"
    cluster.variables["TUBAL"] = script(cluster.folder / "program",
                                        'echo "$FROM_SITE $OMP_NUM_THREADS"')
    cluster.wait(cluster.submit(*words, "hybrid", SMALL[0]))
    assert cluster.logs().count("yes 2") == 4


@pytest.mark.parametrize("around, words, processes", [
    (["srun", "--ntasks=1", "--mpi=pmi2"], ["single"], 4),
    (["salloc", "--quiet", "--ntasks=3"], ["--array=0", "array"], 1)])
def test_a_job_takes_no_layout_from_the_one_that_submits_it(cluster, around, words, processes):
    cluster.wait(cluster.run(*around, JOBS / "submit.sh", "--parsable", *words, *SMALL).split()[-1])
    assert summary(cluster.folder / "runs/completion")["processes"] == processes


def test_a_count_left_over_from_another_step_does_not_part_the_processes(cluster):
    said = cluster.run("env", "PMI_SIZE=1", "srun", "--ntasks=2", "--mpi=pmix", PROGRAM, "run",
                       *SMALL)
    assert said.count("converged") == 1 and "on 2 processes" in said


def test_plain_sbatch_runs_the_layout_that_is_asked_for_or_refuses(cluster):
    cluster.variables["TUBAL"] = script(cluster.folder / "program", "echo started")

    def sbatch(name, *words, state):
        for log in cluster.folder.glob("slurm-*.out"):
            log.unlink()
        job = cluster.run("sbatch", "--parsable", *words, JOBS / name, SMALL[0]).split()[-1]
        cluster.wait(job, state)
        return cluster.logs()

    assert "with jobs/submit.sh" in sbatch("single.sh", state="FAILED")
    cluster.variables["TUBAL_JOBS"] = JOBS
    layout = "--nodes=2", "--ntasks-per-node=3"
    assert "overruled --ntasks-per-node=3" in sbatch("single.sh", *layout, state="FAILED")
    for name, words, processes in [("single.sh", [], 4), ("single.sh", [*layout, "-n6"], 6),
                                   ("array.sh", [*layout, "--array=0"], 6)]:
        assert sbatch(name, *words, state="COMPLETED").count("started") == processes


@pytest.mark.parametrize("offer", ["none", "pmix"])
def test_a_step_of_one_task_runs_the_program_and_the_module_more_than_once(cluster, offer):
    twice = script(cluster.folder / "twice", 'set -e; "$@"; "$@"')
    step = "srun", "--ntasks=1", f"--mpi={offer}", twice
    assert cluster.run(*step, PROGRAM, "run", *SMALL).count("converged") == 2
    pytest.importorskip("tubal")
    call = "import tubal; print(round(tubal.nuclear_norm([[3, 0], [0, 4]])))"
    assert cluster.run(*step, sys.executable, "-c", call).split() == ["7", "7"]


@pytest.mark.parametrize("words, memory", [([], "8000M"), (["--mem=3000"], "3000M")])
def test_a_study_s_smallest_step_has_the_job_s_memory(cluster, words, memory):
    cluster.variables["TUBAL"] = script(cluster.folder / "program",
                                        'scontrol show step "$SLURM_JOB_ID.$SLURM_STEP_ID"')
    cluster.variables["TUBAL_COUNTS"] = "1"
    cluster.wait(cluster.submit(*words, "strong", SMALL[0]))
    assert re.findall(r"mem=(\w+)", cluster.logs()) == [memory]


def submit_endless(cluster, *words):
    config = cluster.folder / "endless.ini"
    write_endless_config(config)
    job = cluster.submit("--ntasks-per-node=1", *words, config, *CREEPING[1:],
                         "--output.file=x.npy", "--output.observed=model")
    folder = cluster.folder / "runs/endless"
    cluster.wait_until(job, (folder / "config.ini").exists, "the run to start")
    return job, config, folder


@pytest.mark.parametrize("launcher", ["srun --mpi=pmix", "mpirun"])
def test_a_job_on_both_nodes_is_signalled_requeues_and_equals_an_unbroken_run(cluster, launcher):
    cluster.use_site(f"slurm_launcher=({launcher})\n")
    job, config, folder = submit_endless(cluster, "requeue")
    assert cluster.field(job, "NodeList") == ["n[1-2]"]
    cluster.run("scancel", "--batch", "--signal=USR1", job)  # as --signal=B:USR1 does
    cluster.wait_until(job, lambda: cluster.field(job, "JobState") == ["PENDING"], "the requeue")
    stopped_at = let_it_end(config, folder)
    cluster.hurry(job)
    cluster.wait(job)
    assert cluster.field(job, "Restarts") == ["1"]
    assert f"resuming from the checkpoint at iteration {stopped_at}" in cluster.logs()
    assert f"stopped at iteration {stopped_at}" in cluster.logs()  # the first log is kept
    assert summary(folder)["iterations"] == stopped_at + 20
    assert_equals_unbroken_run(config, cluster.folder, cluster.folder / "x.npy")


def test_one_killed_process_ends_the_job_and_it_says_why(cluster):
    cluster.variables["TUBAL"] = script(cluster.folder / "program",
                                        f'echo $$ >"pid$SLURM_PROCID"; exec "{PROGRAM}" "$@"')
    job, _, _ = submit_endless(cluster, "requeue")
    os.kill(int((cluster.folder / "pid1").read_text()), signal.SIGKILL)
    cluster.wait(job, "FAILED")
    assert cluster.field(job, "Restarts") == ["0"]
    assert "a process was ended by SIGKILL" in cluster.logs()


def test_a_cancelled_job_stays_cancelled(cluster):
    job, _, _ = submit_endless(cluster, "requeue")
    cluster.run("scancel", job)
    cluster.wait(job, "CANCELLED")
    assert cluster.field(job, "Restarts") == ["0"]


def test_an_array_task_requeues_itself_alone(cluster):
    config = cluster.folder / "endless.ini"
    write_endless_config(config)
    job = cluster.submit("--array=0-1", "array", config, *CREEPING[1:], "--sweep.trials=2")
    started = cluster.folder / "runs/endless/trial=2/config.ini"
    cluster.wait_until(job, started.exists, "the last task to start")
    cluster.run("scancel", "--batch", "--signal=USR1", f"{job}_1")
    cluster.wait_until(job, lambda: cluster.field(f"{job}_1", "Restarts") == ["1"], "the requeue")
    assert cluster.field(f"{job}_0", "Restarts") == ["0"]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give up root")
def test_without_root_the_cluster_is_skipped_with_a_reason():
    text = (ROOT / "tools/namespaces.sh").read_text() + "enter_namespaces true"
    output = run(["setpriv", "--reuid=65534", "bash", "-c", text], "/", CANNOT_RUN_HERE)
    assert "need root" in output
