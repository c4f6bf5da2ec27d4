import pytest


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A current folder for the user's own modules."""
    (folder := tmp_path / "home").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    return folder
