"""The `bikeenv` command as a user runs it."""

import os
import subprocess
import sys
from pathlib import Path

COMMAND = [sys.executable, "-m", "bikeenv_experiments"]


def environment(**variables):
    return {**os.environ, "PYTHONPATH": str(Path(__file__).parent), **variables}


def bikeenv(*arguments, cwd=None, status=0, **variables):
    """What it printed: its errors if it is expected to fail."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        env=environment(**variables),
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr if status else done.stdout
