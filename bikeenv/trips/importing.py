"""One station's counts, from an operator's files."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bikeenv.errors import InputError
from bikeenv.model.counts import Counts, epochs_per_day
from bikeenv.trips.count_tables import counts_of
from bikeenv.trips.options import OnProgress, Options, Report
from bikeenv.trips.recognition import recognise
from bikeenv.trips.sources import Paths, open_sources
from bikeenv.trips.system import System

_DAYS_THAT_SUGGEST_CLOSURE = 14


@dataclass(frozen=True)
class StationImport:
    """A station's counts, and how they were reached.

    Attributes:
        station: its id as the files write it, or its name if they have no ids.
        name: its name; empty if the files have none.
        rows: the rows read, of all stations.
        columns: for each file that was read, the column that played each role.
        left_out: how many rows, rentals or returns were not counted, by reason.
        notes: what was matched, assumed or skipped, and warnings.
    """

    counts: Counts
    station: str
    name: str
    rows: int
    columns: dict[str, dict[str, str]]
    left_out: dict[str, int]
    notes: list[str]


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
) -> StationImport:
    """Count a station's rentals and returns in each epoch of each recorded day.

    Args:
        files: trip files or tables of counts: CSV, .gz, .zip, Parquet, or folders of them.
        station: its id or its name.
        timezone: the station's zone, such as "Europe/Oslo". Needed when times are in UTC.
        day_first: whether 01/02/2024 is in February. Needed when no date shows it.
        columns: the column for a role, such as {"start_time": "Leaves"}, where it is not
            recognised. The roles are start_time, start_date, start_station and start_name, the
            same four for end, and rentals, returns and net_flow.
        encoding: of text files that do not mark theirs. By default it is detected.
        on_progress: is called with the share of the input that has been read.
    """
    epochs = epochs_per_day(epoch_minutes)
    epoch_minutes, query = int(epoch_minutes), str(station).strip()
    options, report = Options(timezone, day_first, columns or {}, encoding), Report()
    with open_sources(files, report.note) as sources:
        tables = recognise(sources, options, report)
        if tables.counts:
            counts = counts_of(tables.counts, query, epoch_minutes, options, report)
            return _result(counts, query, "", report)
        system = System(tables.trips, options, report, on_progress)
    system.check_resolution(epoch_minutes)
    where = next(iter(report.columns)) + " (with the other files)" * (len(report.columns) > 1)
    try:
        index = system.directory.find(query, where)
    except InputError as error:
        guesses = [note for note in report.notes if "--encoding" in note]
        raise InputError(" ".join([str(error), *guesses[:1]])) from None
    report.notes += system.directory.matches(index, query)
    rentals, returns = (
        np.bincount(events["slot"], minlength=len(system.days) * epochs).reshape(-1, epochs)
        for events in system.events(epoch_minutes, only=index)
    )
    counts = Counts(system.dates, rentals, returns)
    _note_closure(counts, report)
    found = system.directory.stations[index]
    return _result(counts, found.label, found.name, report)


def _result(counts: Counts, station: str, name: str, report: Report) -> StationImport:
    return StationImport(
        counts, station, name, report.rows, report.columns, dict(report.left_out), report.notes
    )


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
