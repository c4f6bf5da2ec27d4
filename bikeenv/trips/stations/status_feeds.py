"""A system's present state, from station_status or gbfs.json in GBFS 1, 2 or 3."""

import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from bikeenv.errors import InputError
from bikeenv.trips.files.access import Access
from bikeenv.trips.stations.feed_files import WANTED, FeedFiles
from bikeenv.trips.stations.feeds import flat_row, timezone_in
from bikeenv.trips.text.names import tidy, whole_number_in
from bikeenv.trips.text.options import OnNote

_BIKES = ("num_bikes_available", "num_vehicles_available")
_BROKEN = ("num_bikes_disabled", "num_vehicles_disabled"), ("num_docks_disabled",)
_FLAGS = ("is_installed", "is_renting", "is_returning")


@dataclass(frozen=True)
class Status:
    """One station's report.

    Attributes:
        free_docks: None if the feed has no count, as it need not for a station without docks.
        broken: the docks that are disabled, or hold a disabled bike.
        is_open: whether it is installed, rents bikes and takes them back.
    """

    bikes: int
    free_docks: int | None
    broken: int
    is_open: bool
    reported: datetime | None


@dataclass(frozen=True)
class StatusFeed:
    """
    Attributes:
        stations: by id. None stands for a report that cannot be read.
        described: the rows of station_information, if it was at hand.
        timezone: that of system_information, if it was at hand.
    """

    name: str
    time: datetime
    stations: dict[str, Status | None]
    described: list[dict[str, str]]
    timezone: str | None


def read_status(
    source: str | os.PathLike[str], timeout: float, access: Access, on_note: OnNote
) -> StatusFeed:
    files = FeedFiles(source, timeout, access)
    name, document = files.name, files.status
    stations = _stations(name, document)
    rows = files.optional("station_information", _listed, on_note)
    rows = [row for row in rows if tidy(row["station_id"]) in stations]
    # A file that describes few of these stations is another system's.
    rows *= 2 * len(rows) > len(stations)
    time = _feed_time(name, document, stations, on_note)
    zone = files.optional("system_information", timezone_in, on_note)
    return StatusFeed(name, time, stations, list(map(flat_row, rows)), zone)


def _listed(document: Any) -> list[dict[str, Any]]:
    match document:
        case {"data": {"stations": list(rows)}}:
            return [r for r in rows if isinstance(r, dict) and isinstance(r.get("station_id"), str)]
    return []


def _stations(name: str, document: Any) -> dict[str, Status | None]:
    if not (rows := _listed(document)):
        raise InputError(f"{name}: lists no stations with a station_id. {WANTED}")
    stations: dict[str, Status | None] = {}
    for row in rows:
        key, status = tidy(row["station_id"]), _status(row)
        stations[key] = status if stations.get(key, status) == status else None
    if not any(stations.values()):
        raise InputError(f"{name}: has no readable {' or '.join(_BIKES)}. {WANTED}")
    return stations


def _status(row: dict[str, Any]) -> Status | None:
    def first(*keys: str) -> Any:
        return next((row[key] for key in keys if row.get(key) is not None), None)

    docks = [row["num_docks_available"]] if first("num_docks_available") is not None else []
    if not docks and isinstance(by_type := row.get("vehicle_docks_available"), list):
        docks = [group.get("count") for group in by_type if isinstance(group, dict)]
    counts = [_count(value) for value in (first(*_BIKES), *docks)]
    # Flags are 0 and 1 in version 1, and booleans later.
    flags = {str(row[key]).lower() for key in _FLAGS if row.get(key) is not None}
    if min(counts) < 0 or flags - {"0", "1", "false", "true"}:
        return None
    return Status(
        counts[0],
        sum(counts[1:]) if docks else None,
        sum(max(0, _count(first(*keys))) for keys in _BROKEN),
        not flags & {"0", "false"},
        _time(row.get("last_reported")),
    )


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
    updated = _time(document.get("last_updated"))
    reports = [status.reported for status in stations.values() if status]
    # A time that was never set is written as 1970.
    known = [time for time in (updated, *reports) if time and 2000 < time.year < 9999]
    if not known:
        raise InputError(
            f"{name}: last_updated must be POSIX seconds, or a date and time with its offset from "
            f"UTC, not {document.get('last_updated')!r:.60}."
        )
    if known[0] == updated:
        return known[0]
    on_note("The feed does not say when it was updated, so its latest report gives the time.")
    return max(known)
