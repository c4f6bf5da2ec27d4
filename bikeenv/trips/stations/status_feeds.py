"""A system's present state, from station_status or gbfs.json in GBFS 1, 2 or 3."""

import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from bikeenv.errors import InputError
from bikeenv.trips.files.access import Access
from bikeenv.trips.files.sources import Source
from bikeenv.trips.stations.feed_files import WANTED, FeedFiles, document_in
from bikeenv.trips.stations.feeds import flat_row, timezone_in
from bikeenv.trips.stations.vehicle_types import form_factors, handled_types, type_groups
from bikeenv.trips.text.names import tidy, whole_number_in
from bikeenv.trips.text.options import OnNote

_BIKES = ("num_bikes_available", "num_vehicles_available")
_BROKEN = ("num_bikes_disabled", "num_vehicles_disabled"), ("num_docks_disabled",)
_FLAGS = ("is_installed", "is_renting", "is_returning")
# Reports may be a little newer than their feed, which is put together from them.
_LAG = timedelta(minutes=2)


@dataclass(frozen=True)
class Status:
    """One station's report.

    Attributes:
        bikes: those of the van's types, as `free_docks` are.
        free_docks: None if the feed has no count, as it need not for a station without docks.
        others: the docks that are disabled, hold a disabled bike or another type, or are for one.
        broken: the disabled vehicles.
        is_empty: of vehicles of all types.
        is_full: likewise, as far as the feed counts free docks.
    """

    bikes: int
    free_docks: int | None
    others: int
    broken: int
    is_installed: bool
    is_renting: bool
    is_returning: bool
    reported: datetime | None
    is_empty: bool
    is_full: bool

    @property
    def is_open(self) -> bool:
        return self.is_installed and self.is_renting and self.is_returning


@dataclass(frozen=True)
class StatusFeed:
    """
    Attributes:
        stations: by id. None stands for a report that cannot be read.
        described: the rows of station_information, if it was at hand.
        timezone: that of system_information, if it was at hand.
        unlimited: the ids of valet and virtual stations, which take every return.
    """

    name: str
    time: datetime
    stations: dict[str, Status | None]
    described: list[dict[str, str]]
    timezone: str | None
    unlimited: frozenset[str]


def read_status(
    source: str | os.PathLike[str],
    timeout: float,
    access: Access,
    types: Collection[str],
    on_note: OnNote,
) -> StatusFeed:
    """`types` are the form factors or ids of the vehicles to count; by default bicycles."""
    files = FeedFiles(source, timeout, access)
    name, document = files.name, files.status
    forms = files.optional("vehicle_types", form_factors, on_note)
    stations = _stations(name, document, handled_types(_listed(document), forms, types, on_note))
    rows = files.optional("station_information", _listed, on_note)
    rows = [row for row in rows if tidy(row["station_id"]) in stations]
    # A file that describes few of these stations is another system's.
    rows *= 2 * len(rows) > len(stations)
    time = _feed_time(name, document, stations, on_note)
    zone = files.optional("system_information", timezone_in, on_note)
    unlimited = frozenset(
        tidy(row["station_id"])
        for row in rows
        if any(_flag(row, key, False) for key in ("is_valet_station", "is_virtual_station"))
    )
    return StatusFeed(name, time, stations, list(map(flat_row, rows)), zone, unlimited)


def read_poll(source: Source) -> tuple[datetime, dict[str, Status | None]]:
    """The time and the stations of one saved station_status, with vehicles of all types."""
    stations = _stations(source.name, document := document_in(source), None)
    return _feed_time(source.name, document, stations, lambda _: None), stations


def _listed(document: Any) -> list[dict[str, Any]]:
    match document:
        case {"data": {"stations": list(rows)}}:
            return [r for r in rows if isinstance(r, dict) and isinstance(r.get("station_id"), str)]
    return []


def _stations(name: str, document: Any, handled: set[str] | None) -> dict[str, Status | None]:
    if not (rows := _listed(document)):
        raise InputError(f"{name}: lists no stations with a station_id. {WANTED}")
    stations: dict[str, Status | None] = {}
    for row in rows:
        key, status = tidy(row["station_id"]), _status(row, handled)
        stations[key] = status if stations.get(key, status) == status else None
    if not any(stations.values()):
        raise InputError(f"{name}: has no readable {' or '.join(_BIKES)}. {WANTED}")
    return stations


def _flag(row: dict[str, Any], key: str, usual: bool = True) -> bool | None:
    """Flags are 0 and 1 in version 1, and booleans later. None is for anything else."""
    text = str(usual if row.get(key) is None else row[key]).lower()
    return {"0": False, "false": False, "1": True, "true": True}.get(text)


def _status(row: dict[str, Any], handled: set[str] | None) -> Status | None:
    def first(*keys: str) -> Any:
        return next((row[key] for key in keys if row.get(key) is not None), None)

    def counted(total: Any, by_type: str) -> tuple[int, int] | None:
        """Those of the handled types, and all."""
        groups = [(ids, _count(count)) for ids, count in type_groups(row, by_type)]
        if total is None and not groups:
            return None
        whole = sum(count for _, count in groups) if total is None else _count(total)
        if min((count for _, count in groups), default=0) < 0:
            return -1, whole
        others = sum(n for ids, n in groups if handled is not None and ids and not ids & handled)
        # Some feeds leave the other types out of the total.
        return (sum(n for _, n in groups) - others if others else whole), max(whole, others)

    bikes = counted(first(*_BIKES), "vehicle_types_available")
    docks = counted(first("num_docks_available"), "vehicle_docks_available")
    installed, renting, returning = flags = [_flag(row, key) for key in _FLAGS]
    if bikes is None or min(*bikes, *(docks or ())) < 0 or None in flags:
        return None
    disabled = [max(0, _count(first(*keys))) for keys in _BROKEN]
    others = sum(disabled) + sum(max(0, whole - own) for own, whole in filter(None, (bikes, docks)))
    at_limit = not bikes[1], docks is not None and not docks[1]
    counts = (bikes[0], docks[0] if docks else None, others, disabled[0])
    reported = _time(row.get("last_reported"))
    return Status(*counts, bool(installed), bool(renting), bool(returning), reported, *at_limit)


def _count(value: Any) -> int:
    """Negative for anything but a count."""
    number = whole_number_in(value) if isinstance(value, str) else None
    return -1 if number is None else number


def _time(value: Any) -> datetime | None:
    """POSIX seconds before version 3, which some feeds write as milliseconds, and then RFC 3339."""
    with suppress(ValueError, OverflowError, OSError):
        seconds = float(str(value))
        return datetime.fromtimestamp(seconds / 1000 if seconds > 1e11 else seconds, UTC)
    with suppress(ValueError, OverflowError):
        time = datetime.fromisoformat(str(value).strip().upper())
        return time.astimezone(UTC) if time.tzinfo else None
    return None


def _feed_time(
    name: str, document: dict[str, Any], stations: dict[str, Status | None], on_note: OnNote
) -> datetime:
    def is_set(time: datetime | None) -> bool:
        return time is not None and 2000 < time.year < 9999  # One that is not is written as 1970.

    updated = _time(document.get("last_updated"))
    reports: list[Any] = sorted(
        s.reported for s in stations.values() if s and s.reported and is_set(s.reported)
    )
    if not reports and not is_set(updated):
        raise InputError(
            f"{name}: last_updated must be POSIX seconds, or a date and time with its offset from "
            f"UTC, not {document.get('last_updated')!r:.60}."
        )
    # A few stations may have wrong clocks, so the latest report needs others to bear it out.
    borne_out = reports[-min(len(reports), 2 + len(reports) // 20)] if reports else None
    if updated and is_set(updated):
        # Were the feed much newer than it says, those that reported just before would have again.
        later = sum(time > updated + _LAG for time in reports)
        just_before = sum(time > updated - 5 * _LAG for time in reports) - later
        if not (borne_out and borne_out > updated + _LAG and later >= just_before):
            return updated
    fault = "is older than its stations' reports" if is_set(updated) else "is not given"
    on_note(f"The feed's own time {fault}, so the latest report gives the time.")
    latest: datetime = max(time for time in reports if borne_out and time <= borne_out + 5 * _LAG)
    return latest
