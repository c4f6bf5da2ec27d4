"""One station's counts, from an operator's files."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from bikeenv.model.counts import Counts, epochs_per_day
from bikeenv.trips.counting.count_tables import counts_of
from bikeenv.trips.counting.periods import open_days
from bikeenv.trips.counting.recognition import recognise
from bikeenv.trips.counting.system import System
from bikeenv.trips.files.sources import Paths, open_sources
from bikeenv.trips.hidden.recovering import recover, trips_of_counts
from bikeenv.trips.stations.capacity import Docks
from bikeenv.trips.stations.directory import Directory, Station
from bikeenv.trips.stations.station_tables import read_listing
from bikeenv.trips.text.options import OnProgress, Options, Report

_DAYS_THAT_SUGGEST_CLOSURE = 14


@dataclass(frozen=True)
class StationImport:
    """A station's counts, and how they were reached.

    Attributes:
        station: its id as the files write it, or its name if it has no id of its own.
        name: its name; empty if the files have none.
        rows: the rows read, of all stations.
        columns: for each file that was read, the column that played each role.
        left_out: how many rows, rentals or returns were not counted, by reason.
        notes: what was matched, assumed or skipped, and warnings.
        capacity: its docks, if a station table was given.
        hidden: with a status history, its row as in `NetworkImport`.
    """

    counts: Counts
    station: str
    name: str
    rows: int
    columns: dict[str, dict[str, str]]
    left_out: dict[str, int]
    notes: list[str]
    capacity: int | None = None
    hidden: pl.DataFrame | None = None


def import_station(
    files: Paths,
    station: str | int,
    *,
    epoch_minutes: int = 15,
    timezone: str | None = None,
    day_first: bool | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    on_progress: OnProgress | None = None,
    stations: str | os.PathLike[str] | None = None,
    status_history: Paths | None = None,
    seed: int = 0,
) -> StationImport:
    """Count a station's rentals and returns in each epoch of each recorded day.

    Args:
        files: trip files or tables of counts: CSV, .gz, .zip, Parquet, or folders of them.
        station: its id or its name.
        timezone: the station's zone, such as "Europe/Oslo". Needed when times are in UTC.
        day_first: whether 01/02/2024 is in February. Needed when no date shows it.
        columns: the column for a role, such as {"start_time": "Leaves"}, where it is not
            recognised. The roles are start_time, start_date, start_station and start_name, the
            same four for end, and duration; for counts, rentals, returns, net_flow and minute;
            for a station table, station_id, station_name and capacity.
        encoding: of text files that do not mark theirs. By default it is detected.
        on_progress: is called with the share of the input that has been read.
        stations: a station table or GBFS file, for the station's `capacity`.
        status_history: a log of the stations' stocks, as files or folders. The counts then include
            an estimate, drawn from `seed`, of the riders whom an empty or a full station hid.

    Examples:
        >>> from pathlib import Path
        >>> rows = ["started_at,ended_at,start_station_id,end_station_id"]
        >>> rows += [f"2024-05-13 08:0{i},2024-05-13 08:2{i},{i % 2},{1 - i % 2}" for i in range(9)]
        >>> _ = Path("trips.csv").write_text("\\n".join(rows))
        >>> import_station("trips.csv", "1").counts.rentals.shape  # [days, epochs]
        (1, 96)
    """
    epochs_per_day(epoch_minutes)
    epoch_minutes, query = int(epoch_minutes), str(station).strip()
    options, report = Options(timezone, day_first, columns or {}, encoding, on_progress), Report()
    # Read before the trips, so that a wrong table is refused at once.
    listing = read_listing(Path(stations), options, report.note) if stations else None
    with open_sources(files, report.note) as sources:
        trip_tables, count_tables = recognise(sources, options, report)
        if count_tables:
            counts = counts_of(count_tables, query, epoch_minutes, options, report)
            known, index = [Station([query])], 0
            docks, placing = Docks(listing, known, report.note) if listing else None, None
        else:
            system = System(trip_tables, options, report)
            known, index = system.directory.stations, system.find(query)
            report.notes += system.directory.matches(index, query)
            trips = system.trips(None if status_history else index)
            counts = _counts(system, index, trips, epoch_minutes, report)
            docks, placing = system.match(listing) if listing else (None, None)
    hidden = None
    if status_history:
        everywhere = list(range(len(known)))
        whole = trips_of_counts(counts) if count_tables else system.log(trips, everywhere)
        directory = Directory([[(query, "")]]) if count_tables else system.directory
        described = (placing.positions, docks.feed_ids(everywhere)) if docks and placing else None
        history = (status_history, seed)
        recovered = recover(
            whole, [index], directory, described, history, options, report, not count_tables
        )
        counts, hidden = recovered.added_to(counts), recovered.stations
    capacity = docks.sole_capacity(index) if docks else None
    found = known[index]
    return StationImport(
        counts, found.label, found.name, capacity=capacity, hidden=hidden, **report.as_fields()
    )


def _counts(
    system: System, index: int, trips: pl.DataFrame, epoch_minutes: int, report: Report
) -> Counts:
    system.check_resolution(epoch_minutes)
    rentals, returns = (
        system.tally(events["slot"], epoch_minutes)
        for events in system.events(epoch_minutes, index, trips)
    )
    days = open_days(system.days, system.rentals, (rentals + returns).sum(axis=1))
    counts = Counts(system.dates[days], rentals[days], returns[days])
    if closed := len(system.days) - len(counts.dates):
        report.note(
            f"The station was open from {counts.dates[0]} to {counts.dates[-1]}. It has no trip on "
            f"the system's {closed:,} other day(s), which are gaps and not days without demand."
        )
    _note_closure(counts, report)
    return counts


def _note_closure(counts: Counts, report: Report) -> None:
    used = np.flatnonzero((counts.rentals + counts.returns).any(axis=1))
    bounds = np.concatenate([[-1], used, [len(counts.dates)]])
    longest = np.diff(bounds).argmax()
    idle = counts.dates[bounds[longest] + 1 : bounds[longest + 1]]
    if len(idle) >= min(_DAYS_THAT_SUGGEST_CLOSURE, len(counts.dates)):
        report.note(
            f"Warning: the station has no trip from {idle[0]} to {idle[-1]}, and those days count "
            "as days without demand. If it was closed, delete them from counts.csv."
        )
