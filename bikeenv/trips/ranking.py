"""Which stations most need repositioning."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bikeenv.errors import InputError
from bikeenv.model.counts import epochs_per_day
from bikeenv.model.problem import Problem
from bikeenv.model.solver import solve_station
from bikeenv.trips.capacity import StationTable
from bikeenv.trips.directory import Station
from bikeenv.trips.options import OnNote, OnProgress, Options, Report, describe
from bikeenv.trips.recognition import recognise
from bikeenv.trips.sources import Paths, open_sources
from bikeenv.trips.system import System

_SCHEMA = {
    "station": pl.String,
    "name": pl.String,
    "rentals": pl.Int64,
    "returns": pl.Int64,
    "daily_swing": pl.Float64,
    "capacity": pl.Int64,
    "daily_loss": pl.Float64,
}


def rank_stations(
    files: Paths,
    stations: str | os.PathLike[str] | None = None,
    *,
    epoch_minutes: int = 15,
    timezone: str | None = None,
    day_first: bool | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    on_progress: OnProgress | None = None,
    on_note: OnNote | None = None,
) -> pl.DataFrame:
    """One row a station, the neediest first. The other arguments are `import_station`'s.

    The columns are `station`, `name`, total `rentals` and `returns`, and `daily_swing`: the range
    of a day's cumulative net flow, averaged over the recorded days. That is the docks which a
    day needs in order to lose nothing without a vehicle.

    Args:
        stations: a station table or GBFS file. It adds `capacity` and `daily_loss`, which then
            decides the order: the mean loss of a day that starts with the best stock and has no
            visit. Both are null for a station whose capacity the file does not give.
        on_note: is told what was recognised, assumed and left out.
    """
    epochs = epochs_per_day(epoch_minutes)
    options, report = Options(timezone, day_first, columns or {}, encoding), Report()
    docks = None if stations is None else StationTable(Path(stations), encoding, report.note)
    with open_sources(files, report.note) as sources:
        tables = recognise(sources, options, report)
        if tables.counts:
            name = tables.counts[0][0].source.name
            raise InputError(f"{name}: is a table of counts. Ranking needs trip files.")
        system = System(tables.trips, options, report, on_progress)
    system.check_resolution(epoch_minutes)
    rentals, returns = (_slots_by_station(events) for events in system.events(int(epoch_minutes)))
    rows, nothing = [], np.empty(0, np.int64)
    for index in sorted(rentals.keys() | returns.keys()):
        station = system.directory.stations[index]
        if len(station.ids) > 1:
            report.note(system.directory.matches(index, station.label)[0])
        out, back = (
            np.bincount(slots.get(index, nothing), minlength=len(system.days) * epochs)
            for slots in (rentals, returns)
        )
        # Each day opens with an empty epoch, in which the stock is as it starts.
        flow = np.pad((back - out).reshape(-1, epochs), ((0, 0), (1, 0)))
        swing = np.ptp(flow.cumsum(axis=1), axis=1).mean()
        capacity = _capacity(docks, station)
        loss = None if capacity is None else _loss_without_visits(flow, capacity) / len(flow)
        rows.append((station.label, station.name, out.sum(), back.sum(), swing, capacity, loss))
    ranking = pl.DataFrame(rows, schema=_SCHEMA, orient="row").sort(
        "daily_loss", "daily_swing", "station", descending=[True, True, False], nulls_last=True
    )
    if docks and (unknown := ranking["capacity"].null_count()):
        report.note(
            f"{stations}: gives no single capacity for {unknown:,} station(s), listed last."
        )
    if on_note:
        for line in describe(report.columns, report.left_out) + report.notes:
            on_note(line)
    return ranking if docks else ranking.drop("capacity", "daily_loss")


def _slots_by_station(events: pl.DataFrame) -> dict[int, NDArray[np.int64]]:
    grouped = events.group_by("station").agg("slot")
    return {s: slots.to_numpy() for s, slots in zip(*grouped.get_columns(), strict=True)}


def _capacity(docks: StationTable | None, station: Station) -> int | None:
    try:
        return docks.capacity(station.label, station.name) if docks else None
    except InputError:
        return None


def _loss_without_visits(flow: NDArray[np.int64], capacity: int) -> int:
    """All days as one problem, in which a vehicle can set any stock in each opening epoch."""
    openings = np.arange(0, flow.size, flow.shape[1])
    loads = np.full(len(openings), capacity)
    return solve_station(Problem(capacity, 0, flow.ravel(), openings, loads, 2 * loads)).loss
