"""Stations' dock counts, from a station table or a GBFS station_information feed."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bikeenv.errors import InputError
from bikeenv.trips.count_tables import whole_number_in
from bikeenv.trips.decoding import Decoder
from bikeenv.trips.directory import Directory
from bikeenv.trips.layouts import header_score, station_layout
from bikeenv.trips.names import tidy
from bikeenv.trips.options import OnNote, Options
from bikeenv.trips.recognition import list_columns
from bikeenv.trips.sources import Source, single_source
from bikeenv.trips.tables import open_table

MAX_BYTES = 2**27


class _Entry(NamedTuple):
    place: str
    id: str
    short_id: str
    names: tuple[str, ...]
    capacity: str


class StationTable:
    """A file that lists stations with their capacities."""

    def __init__(self, path: Path, encoding: str | None, on_note: OnNote) -> None:
        Options(encoding=encoding)
        self._path, self._on_note = path, on_note
        self._entries = _read_entries(single_source(path), encoding, on_note)
        # Some operators' trip files use what their feed calls the short name.
        self._listings = [self._listing(field) for field in ("id", "short_id")]

    def _listing(self, field: str) -> tuple[Directory, dict[int | None, list[_Entry]]]:
        spellings = [
            ((getattr(entry, field), name), entry)
            for entry in self._entries
            for name in entry.names or ("",)
        ]
        directory = Directory([[spelling for spelling, _ in spellings]])
        entries: dict[int | None, list[_Entry]] = {}
        for spelling, entry in spellings:
            entries.setdefault(directory.index(spelling), []).append(entry)
        return directory, entries

    def _find(self, station: str, name: str) -> list[_Entry]:
        def by_id(listing: int) -> list[_Entry]:
            directory, entries = self._listings[listing]
            return [entry for index in directory.with_id(station) for entry in entries[index]]

        directory, entries = self._listings[0]
        namesakes = directory.with_name(station) or directory.with_name(name)
        named = [entry for index in namesakes for entry in entries[index]]
        numbered = by_id(0) + by_id(1)
        # Where one station's id is another's short name, the trip files' name settles it.
        found = [entry for entry in numbered if entry in named] or by_id(0) or by_id(1) or named
        if not found:
            raise InputError(
                f"{self._path}: has no station {station!r}. {directory.suggestions(station)} "
                "Or give its docks with --capacity."
            )
        entry = found[0]
        if station not in (entry.id, *entry.names[: not entry.id]):
            by = "id" if entry in by_id(0) else "short name" if entry in numbered else "name"
            listed = entry.id or entry.names[0]
            self._on_note(f"{self._path}: station {station!r} was matched to {listed!r} by {by}.")
        return found

    def capacity(self, station: str, name: str = "") -> int:
        found = self._find(tidy(station), name)
        fix = "Give its docks with --capacity."
        if not (stated := [entry for entry in found if entry.capacity]):
            raise InputError(f"{found[0].place}: station {station!r} has no capacity. {fix}")
        docks = set()
        for entry in stated:
            if (number := whole_number_in(entry.capacity)) is None or number < 1:
                raise InputError(
                    f"{entry.place}: the capacity of station {station!r} is "
                    f"{entry.capacity[:40]!r}, not a positive whole number. {fix}"
                )
            docks.add(number)
        if len(docks) > 1:
            listed = " and ".join(map(str, sorted(docks)))
            raise InputError(f"{self._path}: lists {station!r} with {listed} docks. {fix}")
        return docks.pop()


def read_capacity(
    path: str | os.PathLike[str],
    station: str | int,
    *,
    name: str = "",
    encoding: str | None = None,
    on_note: OnNote | None = None,
) -> int:
    """A station's docks, from a station table or a GBFS station_information file (v1 to v3).

    Args:
        station: its id, short name or name.
        name: its name in the trip files, in case the table numbers stations in another way.
        on_note: is told of any match that is not exact, such as 030 to 30.
    """
    table = StationTable(Path(path), encoding, on_note or (lambda _: None))
    return table.capacity(str(station), name)


def _read_entries(source: Source, encoding: str | None, on_note: OnNote) -> list[_Entry]:
    if len(source.head(MAX_BYTES + 1)) > MAX_BYTES:
        raise InputError(
            f"{source.name}: larger than the limit of {MAX_BYTES // 2**20} MiB for a station "
            "table. Check that it is not a trip file."
        )
    if source.head(4) != b"PAR1":
        decoder = Decoder(source, encoding, on_note)
        text = decoder.text(b"".join(decoder.blocks(MAX_BYTES)))
        if text.lstrip().startswith(("{", "[")) or source.name.lower().endswith(".json"):
            return _feed_entries(source.name, text)
    table = open_table(source, header_score, encoding, on_note)
    layout = station_layout(table)
    if "capacity" not in layout or not {"id", "name"} & set(layout):
        raise InputError(
            f"{source.name}: needs the columns station_id (or name) and capacity, but has "
            f"{list_columns(table)}. Rename them, or give the docks with --capacity."
        )
    rows = (row for batch in table.batches(layout) for row in batch.iter_rows(named=True))
    return [
        _entry(table.place(row["line"]), row.get("id"), row.get("short_id"), row) for row in rows
    ]


def _feed_entries(name: str, text: str) -> list[_Entry]:
    try:
        # Numbers stay text, so that an id written 5379.10 keeps its last digit.
        feed = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: not valid JSON ({error.msg}). Download the feed again."
        ) from None
    except RecursionError:
        feed = None
    for key in ("data", "stations"):
        feed = feed.get(key, feed) if isinstance(feed, dict) else feed
    if not isinstance(feed, list) or not all(isinstance(station, dict) for station in feed):
        raise InputError(f"{name}: has no list at data.stations. Give GBFS station_information.")
    if feed and not any("name" in station or "capacity" in station for station in feed):
        raise InputError(f"{name}: has no names or capacities. Give GBFS station_information.")
    return [
        _entry(f"{name}, stations[{index}]", s.get("station_id"), s.get("short_name"), s)
        for index, s in enumerate(feed)
    ]


def _texts(value: Any) -> Sequence[str]:
    """GBFS v3 gives a list of translations where earlier versions give one text."""
    values = value if isinstance(value, list) else [value]
    texts = (item.get("text") if isinstance(item, dict) else item for item in values)
    return [tidied for text in texts if text is not None and (tidied := tidy(str(text)))]


def _entry(place: str, station_id: Any, short_id: Any, fields: dict[str, Any]) -> _Entry:
    first_id, first_short_id, capacity = (
        next(iter(_texts(value)), "") for value in (station_id, short_id, fields.get("capacity"))
    )
    return _Entry(place, first_id, first_short_id, tuple(_texts(fields.get("name"))), capacity)
