"""A station table or GBFS feed as columns of text, with each row's docks and position."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from bikeenv.errors import InputError, suggest
from bikeenv.trips.columns.columns import Column, columns_of, list_columns, position_of
from bikeenv.trips.columns.layouts import header_score
from bikeenv.trips.columns.positions import Positions, position_columns, positions_in
from bikeenv.trips.files.decoding import Decoder
from bikeenv.trips.files.sources import Source, open_sources
from bikeenv.trips.files.tables import open_table
from bikeenv.trips.stations.dock_columns import capacity_column, lists_stations
from bikeenv.trips.stations.feeds import station_rows, timezone_beside
from bikeenv.trips.text.names import tidy, whole_number_in
from bikeenv.trips.text.options import STATION_ROLES, OnNote, Options
from bikeenv.trips.text.time_formats import format_of
from bikeenv.trips.text.vocabulary import meanings

MAX_BYTES = 2**27
FIX = "Mend the table, or give the docks with --capacity in place of --stations."
_CLOSED = re.compile("(?i)closed|(re)?moved|inactive|retired|decommissioned")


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

    def docks(self, rows: Sequence[int], station: str) -> dict[int, int]:
        """The docks in each of a station's rows that has any, the latest row last."""
        stated = {row: cell for row in rows if (cell := self.roles["capacity"].cells[row])}
        if not stated:
            raise InputError(f"{self.places[rows[0]]}: station {station!r} has no capacity. {FIX}")
        numbers = {row: whole_number_in(stated[row]) or 0 for row in self._by_date(list(stated))}
        if max(numbers.values()) < 1:
            row, cell = stated.popitem()
            raise InputError(
                f"{self.places[row]}: the capacity of station {station!r} is {cell[:40]!r}, not a "
                f"positive whole number. {FIX}"
            )
        return {row: number for row, number in numbers.items() if number > 0}

    def _by_date(self, rows: list[int]) -> list[int]:
        """A row that is marked as closed is older than any that is not."""
        if len(rows) < 2:
            return rows
        columns = ([moments[row] for row in rows] for moments in self._dates)
        telling = next((days for days in columns if None not in days and len(set(days)) > 1), rows)
        is_open = [not any(_CLOSED.fullmatch(c.cells[row]) for c in self.columns) for row in rows]
        return [row for *_, row in sorted(zip(is_open, telling, rows, strict=True))]

    @cached_property
    def _dates(self) -> list[list[int | None]]:
        """For each column of dates, years or a spreadsheet's day numbers, their order in time."""
        dated = [_moments(c) for c in self.columns if c.values and c.holds in ("date", "moment")]
        years = [c for c in self.columns if re.search("(?i)year|since|install|open", c.name)]
        years = [c for c in years if c.mostly(lambda value: re.fullmatch(r"20\d\d|\d{5}", value))]
        return dated + [list(map(whole_number_in, column.cells)) for column in years]


def _moments(column: Column) -> list[int | None]:
    """With the day or the month first, whichever reads more of the dates."""
    cells, readings = pl.DataFrame({"text": column.cells}), []
    for day_first in (lambda: True, lambda: False):
        formats = dict.fromkeys(format_of(value, day_first) for value in column.values)
        seconds = pl.coalesce(one.seconds(pl.col("text")) for one in formats if one)
        readings.append(cells.select(seconds).to_series())
    return min(readings, key=pl.Series.null_count).to_list()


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
    docks = roles.get("capacity") or capacity_column(
        columns, lambda doubt: on_note(f"Warning: in {source.name}, {doubt}")
    )
    if not docks:
        raise InputError(
            f"{source.name}: needs the columns station_id (or name) and capacity, but none of "
            f"{list_columns(header)} clearly counts all of a station's docks, free or not. "
            "If one does, name it with --column capacity=NAME. Otherwise add one, or give the "
            "station_information file of the operator's GBFS feed."
        )
    roles["capacity"] = docks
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
