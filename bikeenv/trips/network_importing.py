"""Many stations' counts, docks and positions, from one pass over an operator's files."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.compiling import Ints
from bikeenv.model.counts import Counts, check_counts_size, epochs_per_day
from bikeenv.model.trip_log import TripLog
from bikeenv.trips.counting.periods import open_days
from bikeenv.trips.counting.system import System, read_system
from bikeenv.trips.files.sources import Paths
from bikeenv.trips.hidden.recovering import recover
from bikeenv.trips.stations.station_tables import read_listing
from bikeenv.trips.text.options import OnProgress, Options, Report


@dataclass(frozen=True, eq=False)
class NetworkImport:
    """A network's stations and counts, and how they were reached.

    The stations are in the order in which they were named, or else the busiest first. `rows`,
    `columns`, `left_out` and `notes` are as in `StationImport`, for the whole system.

    Attributes:
        ids: each station's id as the files write it, or its name if it has no id of its own.
        names: empty where the files have none.
        positions: [stations, 2], latitude and longitude; NaN where neither the table nor the
            trips give one that the trips' durations bear out.
        counts: with arrays of [days, stations, epochs].
        without_docks: the stations that were wanted, but are left out for lack of a capacity.
        feed_ids: each station's `station_id` if the table is a GBFS feed; else empty.
        timezone: the one that was given, or that the feed's system_information names.
        trips: each one's minutes and stations, if they were asked for.
        hidden: with a status history, a row for each station: the share of the time that it was
            `logged`, the shares of that in which it was `empty` and `full`, its recorded
            `rentals`, those `added`, and the returns `moved` back to it.
    """

    ids: list[str]
    names: list[str]
    capacities: NDArray[np.int64]
    positions: NDArray[np.float64]
    counts: Counts
    without_docks: list[str]
    rows: int
    columns: dict[str, dict[str, str]]
    left_out: dict[str, int]
    notes: list[str]
    feed_ids: Sequence[str] = ()
    timezone: str | None = None
    trips: TripLog | None = None
    hidden: pl.DataFrame | None = None


def import_network(
    files: Paths,
    stations: str | os.PathLike[str],
    *,
    top: int | None = None,
    named: Iterable[str | int] | None = None,
    epoch_minutes: int = 15,
    timezone: str | None = None,
    day_first: bool | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    on_progress: OnProgress | None = None,
    keep_trips: bool = False,
    status_history: Paths | None = None,
    seed: int = 0,
) -> NetworkImport:
    """Count the rentals and returns of all stations that have docks, or of some of them.

    A trip to or from a station outside the network still counts at its other end. The arguments
    that say how to read the files, `status_history` and `seed` are `import_station`'s.

    Args:
        stations: a station table or GBFS file, for docks and positions.
        top: keep this many of the stations that have docks, by rentals plus returns.
        named: keep the stations that have these ids or names.
        keep_trips: also give the `trips` themselves, for Riders-v0.
    """
    epochs, epoch_minutes = epochs_per_day(epoch_minutes), int(epoch_minutes)
    queries = _queries(top, named)
    options, report = Options(timezone, day_first, columns or {}, encoding, on_progress), Report()
    listing = read_listing(Path(stations), options, report.note)
    system = read_system(files, epoch_minutes, options, report)
    known = system.directory.stations
    docks, placing = system.match(listing)
    trips = system.trips() if keep_trips or status_history else None
    slots = system.slots_by_station(epoch_minutes, trips)
    visits = {i: sum(len(side.get(i, ())) for side in slots) for i in {*slots[0], *slots[1]}}
    wanted = _find(system, queries) or sorted(visits, key=lambda i: (-visits[i], known[i].label))
    capacities = {index: docks.capacity_or_none(index) for index in wanted}
    kept = [index for index in wanted if capacities[index]][:top]
    if not kept:
        raise InputError(
            f"{listing.name}: gives the docks of none of the stations, such as "
            f"{known[wanted[0]]}. Use this system's table, or name its columns with --column "
            "station_id=NAME and --column capacity=NAME."
        )
    if len(kept) == top:
        wanted = wanted[: wanted.index(kept[-1])]
    check_counts_size(len(system.days) * len(kept) * epochs)
    totals = np.zeros((2, len(system.days), len(kept), epochs), np.int32)
    for total, side in zip(totals, slots, strict=True):
        for at, index in enumerate(kept):
            total[:, at] = system.tally(side.get(index, ()), epoch_minutes)
    ids = [known[index].label for index in kept]
    report.notes += system.directory.summary(kept)
    docks.note_matches(kept)
    placing.note_doubts(known, kept, listing.name, report.note)
    if top and len(kept) < top:
        report.note(f"Only {len(kept):,} station(s) have both trips and docks.")
    _note_closures(system, totals.sum(axis=(0, 3)), ids, report)
    counts, log, hidden = Counts(system.dates, *totals), None, None
    if trips is not None and status_history:
        everywhere = list(range(len(known)))
        described = placing.positions, docks.feed_ids(everywhere)
        whole, directory = system.log(trips, everywhere), system.directory
        del system, trips, slots, totals  # The log needs the room.
        found = recover(whole, kept, directory, described, (status_history, seed), options, report)
        counts, log, hidden = found.added_to(counts), found.trips, found.stations
    elif trips is not None:
        log = system.log(trips, kept)
    return NetworkImport(
        ids,
        list(map(docks.name_of, kept)),
        np.array([capacities[index] for index in kept], np.int64),
        placing.positions[kept],
        counts,
        [known[index].label for index in wanted if not capacities[index]],
        feed_ids=docks.feed_ids(kept),
        timezone=timezone or listing.timezone,
        trips=log if keep_trips else None,
        hidden=hidden,
        **report.as_fields(),
    )


def _queries(top: int | None, named: Iterable[str | int] | None) -> list[str]:
    if top is not None:
        whole_number("top", top, 1)
    if named is None:
        return []
    if top is not None:
        raise InputError("Give either the number of stations or their names, not both.")
    queries = [str(one).strip() for one in ([named] if isinstance(named, str | int) else named)]
    if not queries:
        raise InputError("named: give at least one station.")
    return queries


def _find(system: System, queries: list[str]) -> list[int]:
    found: dict[int, str] = {}
    for query in queries:
        if (index := system.find(query)) in found:
            raise InputError(f"{found[index]!r} and {query!r} are one station. Name it once.")
        found[index] = query
    return list(found)


def _note_closures(system: System, visits: Ints, ids: list[str], report: Report) -> None:
    """A network has one calendar, so a station's closed weeks cannot be gaps in it."""
    spans = (system.dates[open_days(system.days, system.rentals, daily)] for daily in visits.T)
    partly = [(i, span) for i, span in zip(ids, spans, strict=True) if len(span) < len(visits)]
    if partly:
        station, span = partly[0]
        report.note(
            f"Warning: {len(partly):,} station(s) were open for only part of the time, such as "
            f"{station} from {span[0]} to {span[-1]}. On the other days they have no demand."
        )
