import os
import sys
from pathlib import Path

import pytest

from commands import draw_figures

# Two workers share two cores. The libraries read this when they are first imported.
os.environ.setdefault("OMP_NUM_THREADS", "1")

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("BIKEENV_DATA", ROOT.parent / "shared" / "data"))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    draw_figures(bool(item.get_closest_marker("figures")))
    if item.get_closest_marker("real_data") and not DATA.is_dir():
        pytest.skip("the third-party data folder is absent; set BIKEENV_DATA")


@pytest.fixture(autouse=True)
def _forget_the_users_modules(monkeypatch, tmp_path_factory):
    monkeypatch.setattr(sys, "path", list(sys.path))
    before = set(sys.modules)
    yield
    for name in set(sys.modules) - before:
        file = vars(sys.modules[name]).get("__file__") or ""
        if file.startswith(str(tmp_path_factory.getbasetemp())):
            del sys.modules[name]


@pytest.fixture(scope="session")
def data():
    return DATA
