"""A system's present state, from station_status or gbfs.json in GBFS 1, 2 or 3."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urljoin

from bikeenv.errors import InputError
from bikeenv.trips.files.decoding import Decoder
from bikeenv.trips.files.downloads import download, is_url
from bikeenv.trips.files.sources import Source, single_source
from bikeenv.trips.stations.feeds import flat_row, parse_json, timezone_in
from bikeenv.trips.text.names import tidy, whole_number_in
from bikeenv.trips.text.options import OnNote

# A system of 2,000 stations takes about 1 MiB.
MAX_BYTES = 2**25
_STATUS, _STATIONS, _SYSTEM = "station_status", "station_information", "system_information"
_BIKES = ("num_bikes_available", "num_vehicles_available")
_BROKEN = ("num_bikes_disabled", "num_vehicles_disabled"), ("num_docks_disabled",)
_FLAGS = ("is_installed", "is_renting", "is_returning")
_WANTED = "Give the station_status file of the operator's GBFS feed, or its gbfs.json."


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


def read_status(source: str | os.PathLike[str], timeout: float, on_note: OnNote) -> StatusFeed:
    """A file is read with those beside it. Links are followed only from a URL."""

    def read(place: str | Path) -> tuple[str, Any]:
        is_file = isinstance(place, Path)
        found = single_source(Path(place)) if is_file else download(str(place), MAX_BYTES, timeout)
        return found.name, _document(found)

    given = str(source) if is_url(source) else Path(source)
    name, document = read(given)
    links = _links(document)
    if links and _STATUS not in links:
        raise InputError(f"{name}: lists no station_status, so the system may have no stations.")
    places: dict[str, str | Path]
    if isinstance(given, Path):
        places = {f: path for f in (_STATUS, _STATIONS, _SYSTEM) if (path := _beside(given, f))}
    else:
        places = {feed: urljoin(given.strip(), link) for feed, link in links.items()}
    if links and _STATUS not in places:
        raise InputError(
            f"{name}: only links to the feed, and a file's links are not followed. Save "
            f"station_status.json beside it, or give its URL, {links[_STATUS][:200]!r}."
        )
    if links:
        name, document = read(places[_STATUS])
    stations = _stations(name, document)

    def optional(feed: str, content: Callable[[Any], Any]) -> Any:
        try:
            return content(read(places[feed])[1] if feed in places else None)
        except InputError as error:
            on_note(f"The feed's {feed} was not used. {error}")
            return content(None)

    described = optional(_STATIONS, lambda found: list(map(flat_row, _listed(found))))
    described = [row for row in described if row["station_id"] in stations]
    time = _feed_time(name, document, stations, on_note)
    # A file that describes few of these stations is another system's.
    described *= 2 * len(described) > len(stations)
    return StatusFeed(name, time, stations, described, optional(_SYSTEM, timezone_in))


def _beside(path: Path, feed: str) -> Path | None:
    """oslo_station_status.json goes with oslo_station_information.json."""
    names = re.sub(f"{_STATUS}|gbfs", feed, path.name), f"{feed}.json"
    return next((p for p in map(path.with_name, names) if p != path and p.is_file()), None)


def _document(source: Source) -> Any:
    if len(source.head(MAX_BYTES + 1)) > MAX_BYTES:
        raise InputError(f"{source.name}: larger than the limit of {MAX_BYTES // 2**20} MiB.")
    decoder = Decoder(source, None, lambda _: None)
    text = decoder.text(b"".join(decoder.blocks(MAX_BYTES))).lstrip()
    if not text.startswith(("{", "[")):
        what = "a page of HTML or XML" if text.startswith("<") else "text"
        raise InputError(f"{source.name}: is {what}, and not a feed in JSON. {_WANTED}")
    return parse_json(source.name, text)


def _links(document: Any) -> dict[str, str]:
    """The files that a gbfs.json lists. Before version 3, it lists them for each language."""
    links: dict[str, str] = {}
    match document:
        case {"data": dict(data)}:
            for part in (data, data.get("en"), *data.values()):
                feeds = part.get("feeds") if isinstance(part, dict) else None
                for feed in feeds if isinstance(feeds, list) else ():
                    match feed:
                        case {"name": str(name), "url": str(url)}:
                            links.setdefault(name.removesuffix(".json"), url)
    return links


def _listed(document: Any) -> list[dict[str, Any]]:
    match document:
        case {"data": {"stations": list(rows)}}:
            return [r for r in rows if isinstance(r, dict) and isinstance(r.get("station_id"), str)]
    return []


def _stations(name: str, document: Any) -> dict[str, Status | None]:
    if not (rows := _listed(document)):
        raise InputError(f"{name}: lists no stations with a station_id. {_WANTED}")
    stations: dict[str, Status | None] = {}
    for row in rows:
        key, status = tidy(row["station_id"]), _status(row)
        stations[key] = status if stations.get(key, status) == status else None
    if not any(stations.values()):
        raise InputError(f"{name}: has no readable {' or '.join(_BIKES)}. {_WANTED}")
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
