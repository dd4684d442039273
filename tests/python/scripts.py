"""Runs commands and Python scripts, which must succeed."""
import inspect
import subprocess
import sys
from pathlib import Path


def run(*command, processes=1, **how):
    launcher = ["mpiexec", "-n", str(processes)] if processes > 1 else []
    done = subprocess.run([*launcher, *command], capture_output=True, text=True, timeout=120, **how)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def script(text, **how):
    Path("script.py").write_text(inspect.cleandoc(text))
    return run(sys.executable, "script.py", **how)
