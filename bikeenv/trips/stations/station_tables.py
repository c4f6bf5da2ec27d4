"""A station table or GBFS feed as columns of text, and which of them give the docks."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from bikeenv.errors import InputError, suggest
from bikeenv.trips.columns.columns import (
    LABELS,
    MEASURES,
    Column,
    columns_of,
    list_columns,
    position_of,
)
from bikeenv.trips.columns.layouts import header_score
from bikeenv.trips.columns.positions import Positions, is_on_earth, position_columns, positions_in
from bikeenv.trips.files.decoding import Decoder
from bikeenv.trips.files.sources import Source, open_sources
from bikeenv.trips.files.tables import open_table
from bikeenv.trips.stations.feeds import station_rows, timezone_beside
from bikeenv.trips.text.names import plain_letters, tidy, whole_number_in
from bikeenv.trips.text.options import STATION_ROLES, OnNote, Options
from bikeenv.trips.text.vocabulary import UNKNOWN, meanings

MAX_BYTES = 2**27
_BIKES = re.compile("bike|cycles|bici|velo|rader|sykler|cyklar|rower|fiets|pyor")


@dataclass(frozen=True)
class Listing:
    """A station table's cells. A cell that has translations holds one on each line.

    Attributes:
        places: where each row is, for a message.
        roles: the column of the `capacity`, and those that the user named.
        feed_ids: the column of the ids in the operator's GBFS feed, if the table is or was one.
        timezone: if the feed says it.
    """

    name: str
    places: list[str]
    columns: list[Column]
    roles: dict[str, Column]
    feed_ids: Column | None
    timezone: str | None

    @cached_property
    def positions(self) -> Positions:
        """[rows, 2], as they are written."""
        columns = position_columns(self.columns)
        return positions_in(columns) if columns else np.full((len(self.places), 2), np.nan)

    def position(self, rows: Sequence[int]) -> tuple[float, float]:
        """Latitude and longitude by the last of these rows that has both, as a station may move."""
        placed = [row for row in rows if is_on_earth(self.positions[row])]
        return tuple(self.positions[placed[-1]]) if placed else (math.nan, math.nan)


def _names_docks(words: frozenset[str]) -> bool:
    counted = "dock" in words and (words == {"dock"} or bool(words & {"count", "id"}))
    return ("capacity" in words or counted) and not words & (MEASURES | {"start", "end"})


def lists_stations(header: Sequence[str]) -> bool:
    words = list(map(meanings, header))
    described = any(_names_docks(w) or "latitude" in w for w in words)
    return described and any(w and w <= LABELS | {"station"} for w in words)


def read_listing(path: Path, options: Options, on_note: OnNote) -> Listing:
    """The table in a file, or the only one in an archive or folder."""
    with open_sources(path, lambda _: None, with_json=True) as sources:
        if len(sources) == 1 and sources[0].named:
            return _listing(sources[0], sources, options, on_note)
        found, faults = [], []
        for source in sources:
            try:
                _listing(source, sources, options, lambda _: None)
                found.append(source)
            except InputError as error:
                is_likely = len(sources) == 1 or "station" in meanings(Path(source.name).stem)
                faults += [str(error)] * (is_likely and "is a trip file" not in str(error))
        if len(found) == 1:
            return _listing(found[0], sources, options, on_note)
    if faults and not found:
        raise InputError(faults[0])
    raise InputError(
        f"{path}: holds {len(found) or 'no'} readable tables of stations with their docks. "
        f"Give --stations the one file to use, as CSV or JSON{', unpacked' * path.is_file()}."
    )


def _listing(source: Source, beside: list[Source], options: Options, on_note: OnNote) -> Listing:
    if len(source.head(MAX_BYTES + 1)) > MAX_BYTES:
        raise InputError(
            f"{source.name}: larger than the limit of {MAX_BYTES // 2**20} MiB for a station "
            "table. Check that it is not a trip file."
        )
    header, rows, places, is_json = _read_cells(source, options, on_note)
    columns, roles = columns_of(header, rows), {}
    for role in (role for role in STATION_ROLES if role in options.columns):
        name = options.columns[role]
        if (at := position_of(name, header)) is None:
            fault = f"--column {role}: {source.name} has no {name!r}."
            raise InputError(f"{fault} {suggest(name, header)}")
        roles[role] = next(column for column in columns if column.position == at)
    if "capacity" not in roles:
        roles["capacity"] = _capacity_column(source.name, header, columns)
    # A table that was made from a feed shows it by the feed's own names.
    is_feed = {"station_id", "short_name"} <= set(header) or (is_json and "station_id" in header)
    feed_ids = next((c for c in columns if is_feed and c.name == "station_id"), None)
    zone = timezone_beside(source.name, beside) if is_feed else None
    return Listing(source.name, places, columns, roles, feed_ids, zone)


def _read_cells(
    source: Source, options: Options, on_note: OnNote
) -> tuple[list[str], list[list[str]], list[str], bool]:
    """The header, the rows, each row's place, and whether the file is JSON."""
    if source.head(4) != b"PAR1":
        decoder = Decoder(source, options.encoding, on_note)
        start = b"".join(decoder.blocks(MAX_BYTES))
        if start.lstrip().startswith((b"{", b"[")) or source.name.lower().endswith(".json"):
            stations = station_rows(source.name, decoder.text(start))
            header = list(dict.fromkeys(key for station in stations for key in station))
            rows = [[station.get(key, "") for key in header] for station in stations]
            return header, rows, [f"{source.name}, stations[{at}]" for at in range(len(rows))], True
    table = open_table(source, header_score, options.encoding, on_note)
    timed = {column.side for column in columns_of(table.header, table.sample) if column.holds}
    if {"start", "end"} <= timed and not lists_stations(table.header):
        raise InputError(f"{source.name}: is a trip file. Give --stations a station table.")
    batches = table.batches({str(at): at for at in range(len(table.header))})
    lines = [row for batch in batches for row in batch.iter_rows()]
    rows = [["" if cell is None else tidy(str(cell)) for cell in row[1:]] for row in lines]
    return table.header, rows, [table.place(row[0]) for row in lines], False


def _exceeds(one: Column, other: Column) -> bool:
    """Whether `one` is the greater number in more than a stray row."""
    pairs = zip(map(whole_number_in, one.cells), map(whole_number_in, other.cells), strict=True)
    greater = [a > b for a, b in pairs if a is not None and b is not None]
    return sum(greater) > 0.1 * len(greater)


def _capacity_column(name: str, header: list[str], columns: list[Column]) -> Column:
    """A station has no fewer docks than it has free docks, docks of one kind, or bikes."""
    sizes = [column for column in columns if _names_docks(column.words)]
    sizes = [c for c in sizes if c.mostly(lambda value: value[0].isdigit())] or sizes
    # "Dock number" may count the docks, or number the stations.
    sizes = [c for c in sizes if c.words != {"dock", "id"}] or sizes
    sizes.sort(key=lambda c: UNKNOWN in c.words)
    stocks = [
        c
        for c in columns
        if c not in sizes
        and ("free" in c.words or _BIKES.search(plain_letters(c.name)))
        and not c.words & {"station", "time"}
        and c.mostly(lambda value: value.isdigit() and len(value) < 3)
    ]
    for size in sizes:
        rivals = [c for c in sizes if (UNKNOWN in c.words) <= (UNKNOWN in size.words)]
        # An unknown word may well mean "free" beside a count of bikes, or if few docks are usual.
        few = sum(size.tally[number] for number in "012") > 0.1 * len(size.values)
        unproven = few or any("free" not in c.words for c in stocks)
        unproven &= UNKNOWN in size.words and (len(sizes) == 1 or UNKNOWN not in sizes[0].words)
        if not unproven and not any(_exceeds(other, size) for other in stocks + rivals):
            return size
    raise InputError(
        f"{name}: needs the columns station_id (or name) and capacity, but none of "
        f"{list_columns(header)} clearly counts all of a station's docks, free or not. "
        "If one does, name it with --column capacity=NAME. Otherwise add one."
    )
