import sys

import pytest

from bikeenv_experiments.report import figures, overview


@pytest.fixture
def no_figures(monkeypatch):
    """Only to save time."""
    for module in (figures, overview):
        monkeypatch.setattr(module, "plots", lambda *_: ())


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A current folder for the user's own modules, which are forgotten afterwards."""
    (folder := tmp_path / "home").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    yield folder
    for name in ("mine", "aid", "kit", "kit.aid", "days"):
        sys.modules.pop(name, None)
