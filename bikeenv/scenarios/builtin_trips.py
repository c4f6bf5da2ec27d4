"""The built-in trips. Their README has the credit."""

import io
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from bikeenv.errors import InputError
from bikeenv.kernels.riding import END, FROM, START
from bikeenv.model.trip_log import TripLog

FOLDER = Path(__file__).parent / "builtin"
NAMES = ("bay-area-2014", "bergen-2024", "town")


def file_content(log: TripLog, ids: Sequence[str]) -> bytes:
    """Of trips in the order of their starts. Differences are small numbers, which pack well."""
    starts = log.trips[:, START]
    columns = (np.diff(starts, prepend=0), log.trips[:, END] - starts, *log.trips[:, FROM:].T + 1)
    small = [column.astype(np.min_scalar_type(column.max())) for column in columns]
    np.savez_compressed(buffer := io.BytesIO(), *small, ids=list(ids), dates=log.dates)
    return buffer.getvalue()


@lru_cache(maxsize=len(NAMES))
def builtin_log(name: str, ids: tuple[str, ...]) -> TripLog:
    """Of these stations. All others count as outside."""
    with np.load(FOLDER / f"{name}.trips.npz") as stored:
        waits, lengths, *ends = (stored[f"arr_{i}"].astype(np.int32) for i in range(4))
        known, dates = stored["ids"].tolist(), stored["dates"]
    for station in (station for station in ids if station not in known):
        raise InputError(f"trips: the built-in {name} has no station {station!r}.")
    trips = np.column_stack([waits.cumsum(), waits.cumsum() + lengths, *np.subtract(ends, 1)])
    log = TripLog(dates, trips, len(known)).among(list(map(known.index, ids)))
    vars(log)["builtin"] = (name, ids)
    return log


def builtin_name(log: TripLog, ids: Sequence[str]) -> str | None:
    """The name that gives just this log for these stations, if one does."""
    name, its_ids = vars(log).get("builtin", (None, ()))
    return name if its_ids == tuple(ids) else None
