"""The file of a scenario's trips: two local times and two stations, of which one may be blank."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from bikeenv.errors import InputError
from bikeenv.inputs.files import spreadsheet_text
from bikeenv.kernels.riding import OUTSIDE
from bikeenv.model.counts import MINUTES_PER_DAY
from bikeenv.model.trip_log import TripLog
from bikeenv.trips.columns.columns import SIDES, TRIP_COLUMNS
from bikeenv.trips.columns.layouts import header_score
from bikeenv.trips.columns.times import TimeReader
from bikeenv.trips.files.sources import single_source
from bikeenv.trips.files.tables import Table, open_table
from bikeenv.trips.network_counts import station_numbers
from bikeenv.trips.text.names import tidy
from bikeenv.trips.text.options import Options, Report

_TIMES, _STATIONS = TRIP_COLUMNS[:2], TRIP_COLUMNS[2:]


def trips_csv(log: TripLog, ids: Sequence[str]) -> str:
    names = pl.Series([*map(spreadsheet_text, ids), None])
    times = log.dates[0] + log.trips[:, :2].T.astype("timedelta64[m]")
    columns = [*times.astype("datetime64[ms]"), *map(names.gather, log.trips[:, 2:].T)]
    table = pl.DataFrame(dict(zip([*_TIMES, *_STATIONS], columns, strict=True)))
    return table.write_csv(datetime_format="%Y-%m-%dT%H:%M:%S")


def read_trips(path: Path, ids: Sequence[str], dates: Any = None) -> TripLog:
    """Without `dates`, the recorded days are those on which a trip starts."""
    table = open_table(single_source(path), header_score, None, warnings.warn)
    rows = _rows(table)
    cells = pl.concat([rows[name] for name in _STATIONS]).unique().to_list()
    numbers = station_numbers([cell for cell in cells if tidy(cell)], ids)
    numbers |= {cell: OUTSIDE for cell in cells if not tidy(cell)}
    rows = rows.with_columns(
        pl.col(_STATIONS).replace_strict(numbers, default=None, return_dtype=pl.Int64)
    )
    for fault, is_faulty in {
        "a time cannot be read": pl.any_horizontal(pl.col(_TIMES).is_null()),
        "a station is not in the scenario": pl.any_horizontal(pl.col(_STATIONS).is_null()),
        "the trip must end in a later minute than it starts": pl.col(_TIMES[1])
        <= pl.col(_TIMES[0]),
        "both stations are blank": pl.max_horizontal(_STATIONS) == OUTSIDE,
    }.items():
        for line in rows.filter(is_faulty)["line"].head(1):
            raise InputError(f"{table.place(line)}: {fault}. Correct the row, or remove it.")
    trips = np.array(rows.select(*_TIMES, *_STATIONS).to_numpy())
    if dates is None:
        dates = np.unique(trips[:, 0] // MINUTES_PER_DAY).astype("datetime64[D]")
    for day in np.setdiff1d(trips[:, 0] // MINUTES_PER_DAY, dates.astype(int))[:1]:
        raise InputError(
            f"dates: {path.name} has a trip on {np.datetime64(int(day), 'D')}. List it."
        )
    trips[:, :2] -= dates[0].astype(int) * MINUTES_PER_DAY
    return TripLog(dates, trips, len(ids))


def _rows(table: Table) -> pl.DataFrame:
    """With times in minutes from 1970, and stations as text."""
    header = [tidy(name).casefold().replace(" ", "_") for name in table.header]
    if lacking := [name for name in (*_TIMES, *_STATIONS) if header.count(name) != 1]:
        raise InputError(
            f"{table.source.name}: needs one column named {lacking[0]}. For an operator's file, "
            "use `bikeenv import --network --riders`."
        )
    layout = {name: header.index(name) for name in (*_TIMES, *_STATIONS)}
    reader, parts = TimeReader(table, layout, Options(), Report()), []
    for batch in table.batches(layout):
        text = pl.col(layout).cast(pl.String).fill_null("").str.strip_chars()
        batch = batch.filter(pl.any_horizontal(text != ""))
        times = {f"{side}_time": reader.read(batch, side)["local"] // 60 for side in SIDES}
        parts.append(batch.select("line", pl.col(_STATIONS).cast(pl.String).fill_null(""), **times))
    if not sum(map(len, parts)):
        raise InputError(f"{table.source.name}: has a header but no trips.")
    return pl.concat(parts)
