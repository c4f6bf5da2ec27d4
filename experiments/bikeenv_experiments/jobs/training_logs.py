"""A learning curve as CSV, and as TensorBoard events where that is installed."""

import csv
import io
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bikeenv.inputs.files import spreadsheet_text, write_atomically
from bikeenv_experiments.jobs.stages import validation_score


def write_logs(folder: Path, curve: list[dict[str, Any]]) -> None:
    """Bring the logs up to the whole curve, so a resumed job logs no step twice and misses none."""
    names = ("steps", validation_score(curve[0])[0], "seconds")
    rows = [
        {name: row[name] for name in names}
        | {spreadsheet_text(n): value for n, value in row["figures"].items() if n not in names}
        for row in curve
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, {n: None for row in rows for n in row}, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    if find_spec("tensorboard"):
        events = _events(rows, [row["time"] for row in curve])
        _extend(folder / "events.out.tfevents.0.bikeenv", events)
    table, path = text.getvalue().encode(), folder / "progress.csv"
    if not path.exists() or path.read_bytes() != table:
        write_atomically(path, table)


def _extend(path: Path, content: bytes) -> None:
    """A running TensorBoard keeps reading the file that it opened, so that file has to grow."""
    if path.exists() and content.startswith(written := path.read_bytes()):
        with path.open("ab") as file:
            file.write(content[len(written) :])
    else:
        write_atomically(path, content)


def _events(rows: list[dict[str, Any]], times: list[float]) -> bytes:
    from tensorboard.compat.proto.event_pb2 import Event
    from tensorboard.summary.writer.record_writer import RecordWriter

    buffer = io.BytesIO()
    writer = RecordWriter(buffer)
    writer.write(Event(wall_time=times[0], file_version="brain.Event:2").SerializeToString())
    for row, time in zip(rows, times, strict=True):
        event = Event(wall_time=time, step=row["steps"])
        for name in sorted(row.keys() - {"steps"}):
            event.summary.value.add(tag=name, simple_value=row[name])
        writer.write(event.SerializeToString())
    return buffer.getvalue()
