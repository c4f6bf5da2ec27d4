"""Each example runs as it is, and its agent does far better than filling to half (13.3)."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).parent.parent / "examples").glob("*.py"))


@pytest.mark.slow
@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.name)
def test_an_example_runs(script, tmp_path):
    env = os.environ | {
        "OMP_NUM_THREADS": "1",
        "MINARI_DATASETS_PATH": str(tmp_path),
        "PYTHONUTF8": "1",
    }
    done = subprocess.run([sys.executable, script], cwd=tmp_path, env=env, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert float(re.findall(r"agent\D+([\d.]+)", done.stdout.decode())[-1]) < 6
