"""The jobs without SLURM, and the submit wrapper against a stand-in for sbatch."""
import os
import shutil
import signal

import pytest

from job_support import (CREEPING, JOBS, ODD_NAME, PROGRAM, SCALING, SMALL, SWEEP,
                         assert_equals_unbroken_run, assert_scaling_study, finish, let_it_end,
                         needs_program, run, script, start, summary, untimed_table, wait_for,
                         write_endless_config)

pytestmark = needs_program


def test_an_installed_job_finds_its_program_and_keeps_odd_names_as_text(tmp_path):
    prefix = tmp_path / ODD_NAME
    shutil.copytree(JOBS, prefix / "share/tubal/jobs")
    (prefix / "bin").mkdir()
    (prefix / "bin/tubal").symlink_to(os.path.abspath(PROGRAM))
    config = shutil.copy(SMALL[0], prefix / f"{ODD_NAME}.ini")
    run([prefix / "share/tubal/jobs/single.sh", config, *SMALL[1:],
         f"--output.dir=out {ODD_NAME}"], tmp_path, TUBAL="")
    result = summary(tmp_path / f"out {ODD_NAME}")
    assert (result["status"], result["processes"]) == ("converged", 2)
    assert not list(tmp_path.rglob("made"))


def test_hybrid_starts_threads(tmp_path):
    run([JOBS / "hybrid.sh", *SMALL], tmp_path, OMP_WAIT_POLICY="passive")
    result = summary(tmp_path / "runs/completion")
    assert (result["status"], result["processes"], result["threads"]) == ("converged", 2, 2)


def test_array_runs_the_whole_sweep(tmp_path):
    run([JOBS / "array.sh", *SWEEP], tmp_path)
    assert len(untimed_table(tmp_path / "runs/sweep")) == 16


def test_an_array_with_gaps_is_refused(tmp_path):
    output = run([JOBS / "array.sh", *SWEEP], tmp_path, 2, SLURM_ARRAY_TASK_MIN=0,
                 SLURM_ARRAY_TASK_MAX=4, SLURM_ARRAY_TASK_COUNT=2)
    assert "without gaps" in output


def test_strong_scaling_keeps_the_shape(tmp_path):
    run([JOBS / "strong.sh", *SCALING], tmp_path, TUBAL_PROCESSES=3)
    assert_scaling_study(tmp_path / "runs/scaling-strong", dict.fromkeys([1, 2, 3], [24, 20, 4]))


def test_a_study_skips_the_counts_that_lack_the_memory(tmp_path):
    program = script(tmp_path / "program", f'''
        [[ $OMPI_COMM_WORLD_SIZE == 2 ]] || export TUBAL_MEMORY_LIMIT=1000
        exec "{PROGRAM}" "$@" ''')
    output = run([JOBS / "strong.sh", *SCALING], tmp_path, TUBAL=program)
    assert "skipping processes=1" in output
    assert_scaling_study(tmp_path / "runs/scaling-strong", {2: [24, 20, 4]})
    assert "--mem" in run([JOBS / "strong.sh", *SCALING], tmp_path, 2, TUBAL=program,
                          TUBAL_COUNTS="1")


def test_a_job_that_lacks_memory_is_told_what_to_ask_for(tmp_path):
    command = [PROGRAM, "run", *SMALL]
    assert "--mem=1G" in run(command, tmp_path, 2, TUBAL_MEMORY_LIMIT=1000, SLURM_JOB_ID=1)
    assert "--mem" not in run(command, tmp_path, 2, TUBAL_MEMORY_LIMIT=1000)


def test_tasks_are_counted_by_node_where_slurm_gives_no_total(tmp_path):
    script(tmp_path / "launcher", 'echo with "$@"')
    (tmp_path / "site.sh").write_text("slurm_launcher=(./launcher)\n")
    command, job = [JOBS / "single.sh", *SMALL], {"TUBAL_SITE": "site.sh", "SLURM_JOB_ID": 1}
    assert "with -n 10 " in run(command, tmp_path, SLURM_TASKS_PER_NODE="4(x2),2", **job)
    assert "how many tasks" in run(command, tmp_path, 2, **job)


def test_weak_scaling_keeps_each_process_s_block(tmp_path):
    run([JOBS / "weak.sh", *SCALING, "--output.dir=a study"], tmp_path, TUBAL_COUNTS="1 6")
    assert_scaling_study(tmp_path / "a study", {1: [24, 20, 4], 6: [48, 60, 4]})
    assert summary(tmp_path / "a study/processes=6")["grid"] == [2, 3]


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_requeue_restarts_on_usr1_and_ends_with_a_checkpoint_on_other_signals(tmp_path, stop):
    config, folder = tmp_path / "endless.ini", tmp_path / "runs/endless"
    write_endless_config(config)
    command = [JOBS / "requeue.sh", config, *CREEPING[1:], "--output.file=x.npy",
               "--output.observed=model"]
    with start([*command, "--checkpoint.resume=no"], tmp_path) as job:
        try:
            wait_for((folder / "config.ini").exists, "the first start")
            (folder / "config.ini").unlink()
            job.send_signal(signal.SIGUSR1)
            wait_for((folder / "config.ini").exists, "the restart")
        finally:
            job.send_signal(stop)
            output = finish(job)
    assert job.returncode == 75, output
    assert summary(folder)["resumed_at"] > 0
    stopped_at = let_it_end(config, folder)
    run(command, tmp_path, TUBAL_PROCESSES=3)
    assert summary(folder)["resumed_at"] == stopped_at
    assert_equals_unbroken_run(config, tmp_path, tmp_path / "x.npy")


@pytest.mark.parametrize("code, starts", [(75, 3), (3, 1), (0, 1)])
def test_only_a_checkpoint_restarts_and_not_for_ever(tmp_path, code, starts):
    script(tmp_path / "launcher", f"echo >>starts; exit {code}")
    (tmp_path / "site.sh").write_text("local_launcher=(./launcher) most_restarts=2\n")
    run([JOBS / "requeue.sh", *SMALL], tmp_path, code, TUBAL_SITE="site.sh")
    assert (tmp_path / "starts").read_text() == "\n" * starts


def test_the_site_s_modules_are_loaded(tmp_path):
    script(tmp_path / "module", 'echo "$@" >loaded')
    (tmp_path / "site.sh").write_text("modules=(gcc/12 openmpi) local_launcher=(true)\n")
    run([JOBS / "single.sh", *SMALL], tmp_path, TUBAL_SITE="site.sh",
        PATH=f"{tmp_path}:{os.environ['PATH']}")
    assert (tmp_path / "loaded").read_text() == "load gcc/12 openmpi\n"


def test_submit_passes_the_site_s_settings_before_the_user_s(tmp_path):
    script(tmp_path / "sbatch", 'printf "%s\\n" "$TUBAL_JOBS" "$@"')
    (tmp_path / "site.sh").write_text("account='a b' partition=p sbatch_options=(--qos=q)\n")
    words = run([JOBS / "submit.sh", "--time=5", "hybrid", SMALL[0], ODD_NAME], tmp_path,
                TUBAL_SITE="site.sh", PATH=f"{tmp_path}:{os.environ['PATH']}").splitlines()
    assert words == [str(JOBS), "--account=a b", "--partition=p", "--qos=q",
                     "--time=5", "--export=ALL", str(JOBS / "hybrid.sh"), str(SMALL[0]), ODD_NAME]


@pytest.mark.parametrize("command, variables, message", [
    (["single.sh"], {}, "usage"),
    (["single.sh", "absent.ini"], {}, "no such config"),
    (["single.sh", SMALL[0]], {"TUBAL": "/absent"}, "cannot find the program"),
    (["single.sh", SMALL[0]], {"TUBAL_SITE": "absent"}, "TUBAL_SITE"),
    (["single.sh", SMALL[0]], {"TUBAL_PROCESSES": "two"}, "whole number"),
    (["single.sh", SMALL[0], "--solver.rnak=1"], {}, "solver.rank"),
    (["strong.sh", SMALL[0]], {"TUBAL_COUNTS": "1 0"}, "whole number"),
    (["weak.sh", SWEEP[0]], {}, "no sweep"),
    (["submit.sh", "snigle", SMALL[0]], {}, "no such job"),
    (["submit.sh", "single", "absent.ini"], {}, "no such config"),
])
def test_mistakes_are_named(tmp_path, command, variables, message):
    assert message in run([JOBS / command[0], *command[1:]], tmp_path, 2, **variables)
