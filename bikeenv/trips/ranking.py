"""Which stations most need repositioning."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bikeenv.model.counts import epochs_per_day
from bikeenv.model.problem import Problem
from bikeenv.model.solver import solve_station
from bikeenv.trips.counting.periods import open_days
from bikeenv.trips.counting.system import read_system
from bikeenv.trips.files.sources import Paths
from bikeenv.trips.stations.station_tables import read_listing
from bikeenv.trips.text.options import OnNote, OnProgress, Options, Report, describe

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
    of a day's cumulative net flow, averaged over its open days. That is the docks which a
    day needs in order to lose nothing without a vehicle.

    Args:
        stations: a station table or GBFS file. It adds `capacity` and `daily_loss`, which then
            decides the order: the mean loss of a day that starts with the best stock and has no
            visit. Both are null for a station whose capacity the file does not give.
        on_note: is told what was recognised, assumed and left out.
    """
    epochs_per_day(epoch_minutes)
    options, report = Options(timezone, day_first, columns or {}, encoding, on_progress), Report()
    listing = None if stations is None else read_listing(Path(stations), options, report.note)
    system = read_system(files, epoch_minutes, options, report)
    docks = system.match(listing)[0] if listing else None
    rentals, returns = system.slots_by_station(int(epoch_minutes))
    rows, used = [], sorted(rentals.keys() | returns.keys())
    report.notes += system.directory.summary(used)
    for index in used:
        station = system.directory.stations[index]
        out, back = (system.tally(s.get(index, ()), epoch_minutes) for s in (rentals, returns))
        days = open_days(system.days, system.rentals, (out + back).sum(axis=1))
        # Each day opens with an empty epoch, in which the stock is as it starts.
        flow = np.pad((back - out)[days], ((0, 0), (1, 0)))
        swing = np.ptp(flow.cumsum(axis=1), axis=1).mean()
        capacity = docks.capacity_or_none(index) if docks else None
        loss = None if capacity is None else _loss_without_visits(flow, capacity) / len(flow)
        rows.append((station.label, station.name, out.sum(), back.sum(), swing, capacity, loss))
    if docks:
        docks.note_matches(used)
    ranking = pl.DataFrame(rows, schema=_SCHEMA, orient="row").sort(
        "daily_loss", "daily_swing", "station", descending=[True, True, False], nulls_last=True
    )
    if docks and (unknown := ranking["capacity"].null_count()):
        report.note(f"{stations}: gives no capacity for {unknown:,} station(s), listed last.")
    if on_note:
        for line in describe(report.columns, report.left_out) + report.notes:
            on_note(line)
    return ranking if docks else ranking.drop("capacity", "daily_loss")


def _loss_without_visits(flow: NDArray[np.int64], capacity: int) -> int:
    """All days as one problem, in which a vehicle can set any stock in each opening epoch."""
    midnights = np.arange(0, flow.size, flow.shape[1])
    loads = np.full(len(midnights), capacity)
    return solve_station(Problem(capacity, 0, flow.ravel(), midnights, loads, 2 * loads)).loss
