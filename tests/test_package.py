import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bikeenv

pytestmark = pytest.mark.slow
SOLVE = "import bikeenv; print(bikeenv.solve(bikeenv.Problem(3, 1, [-4], [0], [2], [2])).loss)"


def python(code, **options):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("bikeenv", {"torch", "polars", "matplotlib"}),
        ("bikeenv_agents", {"torch", "polars", "matplotlib"}),
        ("bikeenv_experiments.cli", {"numpy", "numba", "gymnasium", "pydantic"}),
    ],
)
def test_imports_stay_light(module, unwanted):
    assert not unwanted & set(python(f"import sys, {module}; print(*sys.modules)").split())


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_kernels_work_where_the_package_cannot_be_written(tmp_path, home_is_writable):
    package, home = tmp_path / "bikeenv", tmp_path / "home"
    unwanted = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(bikeenv.__file__).parent, package, ignore=unwanted)
    # A file in a folder's place stops root too, which permissions would not.
    (package / "kernels" / "__pycache__").touch()
    (home.mkdir if home_is_writable else home.touch)()
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    hits = "sum(bikeenv.kernels.solving.solve_packed.stats.cache_hits.values())"
    code = f"{SOLVE}; print(bikeenv.__path__[0], {hits})"
    assert python(code, cwd=tmp_path, env=env).split() == ["1", str(package), "0"]
    if home_is_writable:
        assert python(code, cwd=tmp_path, env=env).split() == ["1", str(package), "1"]
