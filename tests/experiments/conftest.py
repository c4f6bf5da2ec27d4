import pytest

from bikeenv_experiments.report import figures


@pytest.fixture
def no_figures(monkeypatch):
    """Only to save time."""
    monkeypatch.setattr(figures, "plots", lambda *_: ())
