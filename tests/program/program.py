"""Runs the program that TUBAL names, and reads what it writes."""
import contextlib
import csv
import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np

TIMEOUT = 120


class Job:
    """A run in the background. Leaving its `with` block ends it."""

    def __init__(self, *arguments, processes=1):
        # mpiexec adds its own report to a failure, and waits a second before it ends the rest.
        launcher = ["mpiexec", "--quiet", "--mca", "odls_base_sigkill_timeout", "0",
                    "-n", str(processes)] if processes > 1 else []
        self.is_launched = processes > 1
        self.process = subprocess.Popen(
            [*launcher, os.environ["TUBAL"], *map(str, arguments)], text=True,
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.is_running():
            send(signal.SIGKILL, [*self.workers(), self.process.pid])
            self.process.communicate()

    def is_running(self):
        return self.process.poll() is None

    def workers(self):
        """The pids of the program's processes."""
        if not self.is_launched:
            return [self.process.pid]
        children = subprocess.run(["pgrep", "-P", str(self.process.pid)], capture_output=True,
                                  timeout=TIMEOUT)
        return [int(word) for word in children.stdout.split()]

    def wait_until(self, condition):
        """Whether the condition came true before the run ended."""
        deadline = time.monotonic() + TIMEOUT
        while self.is_running():
            if condition():
                return True
            if time.monotonic() > deadline:
                raise TimeoutError(self.process.args)
            time.sleep(1e-4)
        return False

    def finish(self):
        out, err = self.process.communicate(timeout=TIMEOUT)
        # mpiexec's event loop may complain of a process that has just ended.
        err = re.sub(r"(?m)^\[warn\] Epoll .*\n", "", err)
        return subprocess.CompletedProcess(self.process.args, self.process.returncode, out, err)


def send(number, pids):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)


def tubal(*arguments, processes=1, code=0):
    """Runs to the end, which must come with this exit code."""
    with Job(*arguments, processes=processes) as job:
        result = job.finish()
    assert result.returncode == code, result.stdout + result.stderr
    return result


def complete(source, *arguments, **how):
    """The completed array; the record is in out.npy.run."""
    tubal("complete", source, "-o", "out.npy", *arguments, **how)
    return np.load("out.npy")


def refused(*arguments, naming, processes=1):
    """Checks for exit 2 and one message with all these words, and that no file has changed."""
    before = files()
    message = tubal(*arguments, processes=processes, code=2).stderr
    assert message.startswith("tubal: error: ") and len(message.splitlines()) == 1, message
    for word in naming:
        assert word in message
    assert files() == before


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def saved(name, values):
    np.save(name, values)
    return name


def written(name, text):
    Path(name).write_text(text)
    return name


def summary(folder="out.npy.run"):
    return json.loads(Path(folder, "summary.json").read_text())


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def column(name, folder="out.npy.run"):
    """Of a run's history."""
    return np.array([float(row[name]) for row in table(Path(folder, "history.csv"))])
