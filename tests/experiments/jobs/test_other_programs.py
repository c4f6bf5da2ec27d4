"""A run folder that TensorBoard, Excel or a file manager is looking at."""

import errno
from pathlib import Path

import polars as pl
import pytest

from bikeenv.inputs.files import new_folder
from bikeenv_experiments import run
from stations import small

CONFIG = {
    "scenarios": [small()],
    "policies": [{"name": "own_policies:Wanderer", "label": "mine"}],
    "training": {"validation_episodes": 5},
    "evaluation": {"episodes": 5},
}
LOGS = "logs/small/mine/seed-0"


def test_a_reader_that_keeps_the_event_file_open_gets_every_point(tmp_path):
    """TensorBoard's data server reads in this way."""
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    opened = []

    def look(done, total, news):
        if done == 1:
            opened.append(next((tmp_path / "run" / LOGS).glob("events.*")).open("rb"))

    run(CONFIG, tmp_path / "run", on_progress=look)
    with opened[0] as file:
        (seen := tmp_path / "events.out.tfevents.seen").write_bytes(file.read())
    points = EventAccumulator(str(seen)).Reload().Scalars("validation_regret")
    assert [point.step for point in points] == list(range(3, 31, 3))


def hold_open(patch, name):
    """As Excel does on Windows."""
    replace = Path.replace

    def refuse(partial, path):
        if path.name == name and path.exists():
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(partial, path)

    patch.setattr(Path, "replace", refuse)


def test_an_open_log_does_not_stop_the_training(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.warns(match="progress.csv .* Excel"):
        hold_open(patch, "progress.csv")
        assert len(run(CONFIG, tmp_path).curves) == 10
    run(CONFIG, tmp_path)
    assert len(pl.read_csv(tmp_path / LOGS / "progress.csv")) == 10


def test_an_open_table_is_named_and_the_rest_of_the_report_is_written(tmp_path, monkeypatch):
    run(CONFIG, tmp_path)
    (tmp_path / "report.html").unlink()
    hold_open(monkeypatch, "episodes.csv")
    with pytest.raises(PermissionError, match="episodes.csv .* Excel"):
        run(CONFIG, tmp_path)
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize("litter", [".DS_Store", "Thumbs.db", "desktop.ini"])
def test_a_file_managers_litter_leaves_a_folder_empty(tmp_path, litter):
    (tmp_path / litter).touch()
    with new_folder(tmp_path):
        pass
    assert len(run(CONFIG, tmp_path).episodes) == 5
