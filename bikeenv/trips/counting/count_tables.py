"""Plain tables of rentals and returns, or of net flow, by time."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl

from bikeenv.errors import InputError
from bikeenv.inputs.checks import MAX_VALUE
from bikeenv.model.counts import MINUTES_PER_DAY, Counts, epochs_per_day
from bikeenv.trips.columns.columns import list_columns
from bikeenv.trips.columns.layouts import Layout, count_layout, header_score
from bikeenv.trips.columns.times import SECONDS_PER_DAY, TimeReader
from bikeenv.trips.counting.recognition import CountTables
from bikeenv.trips.files.sources import open_sources
from bikeenv.trips.files.tables import Table, open_table
from bikeenv.trips.stations.directory import Directory
from bikeenv.trips.text.names import tidy, whole_number_in
from bikeenv.trips.text.options import Options, Report
from bikeenv.trips.text.vocabulary import meanings

MAX_ROWS = 40_000_000
_EVERY_STATION = "\0"
_PART_OF_HOUR = re.compile("(?i)min|quart|viertel|cuarto|kwart|kvart|half|slot")
_TOTAL = r"(?i)^\s*(grand )?(totals?|sum|summe|gesamt)\b"
# With this many rows, even spacing is the table's own step and no accident.
_ROWS_THAT_SHOW_A_STEP = 24


def read_counts(path: str | os.PathLike[str], epoch_minutes: int | None = None) -> Counts:
    """Read counts.csv, or any table with a time and either rentals and returns or net flow.

    A day that is not listed is a gap; an epoch that is absent from a listed day is zero.

    Args:
        epoch_minutes: finer rows are summed into epochs of this length, and coarser ones are
            refused. By default, the longest epoch that every row starts on.
    """
    with _opened(Path(path)) as (tables, report):
        return counts_of(tables, None, epoch_minutes, Options(), report)


def rows_of_all_stations(path: Path, epoch_minutes: int | None) -> tuple[pl.DataFrame, int]:
    """The rows of a table that has a station column, and the length of an epoch."""
    with _opened(path) as (tables, report):
        if len(tables) > 1:
            raise InputError(f"{path}: holds {len(tables)} tables. Give a network's counts as one.")
        table, layout = tables[0]
        if "station" not in layout:
            raise InputError(f"{path}: a network's counts need a column named station. Add it.")
        rows = _read_rows(table, layout, _EVERY_STATION, Options(), report)
        _check_step(table, rows, step := _step(rows), epoch_minutes or step)
    return rows, epoch_minutes or step


@contextmanager
def _opened(path: Path) -> Iterator[tuple[CountTables, Report]]:
    report = Report()
    try:
        with open_sources(path, report.note) as sources:
            tables = [open_table(source, header_score, None, report.note) for source in sources]
            found = [(table, count_layout(table, {})) for table in tables]
            for table in (table for table, layout in found if not layout):
                raise InputError(
                    f"{table.source.name}: needs the columns start, rentals and returns, or start "
                    f"and net_flow, but has {list_columns(table.header)}. Rename them; for a trip "
                    "file, use `bikeenv import`."
                )
            yield found, report
    except InputError as error:
        if re.search("--(timezone|day-first|month-first|column|encoding)", str(error)):
            raise InputError(f"{error} Such options belong to `bikeenv import`.") from None
        raise


def counts_of(
    tables: CountTables,
    station: str | None,
    epoch_minutes: int | None,
    options: Options,
    report: Report,
) -> Counts:
    """The counts that the tables hold together. They may overlap where they agree."""
    if epoch_minutes is not None:
        epochs_per_day(epoch_minutes)
    parts = [_read_rows(table, layout, station, options, report) for table, layout in tables]
    rows = pl.concat(part.with_columns(table=index) for index, part in enumerate(parts))
    first_table = pl.col("table").min().over("instant", "rentals", "returns")
    distinct = rows.filter(pl.col("table") == first_table)
    report.leave_out("rows that repeat a row of another file", len(rows) - len(distinct))
    if len(again := distinct.filter(~pl.col("instant").is_first_distinct())):
        raise InputError(
            f"{tables[again['table'][0]][0].place(again['line'][0])}: the time "
            f"{np.datetime64(again['local'][0], 's')} is listed twice. Keep one row, or their sum. "
            "If a column divides the hour or day, name it with --column minute=NAME."
        )
    steps = [_step(part) for part in parts]
    minutes = epoch_minutes or int(np.lcm.reduce(steps))
    for (table, _), part, step in zip(tables, parts, steps, strict=True):
        _check_step(table, part, step, minutes)
    day, second = np.divmod(distinct["local"].to_numpy(), SECONDS_PER_DAY)
    days, position = np.unique(day, return_inverse=True)
    totals = np.zeros((2, len(days), epochs_per_day(minutes)), np.int64)
    for total, role in zip(totals, ("rentals", "returns"), strict=True):
        np.add.at(total, (position, second // (60 * minutes)), distinct[role].to_numpy())
    return Counts(days.astype("datetime64[D]"), totals[0], totals[1])


def _read_rows(
    table: Table, layout: Layout, station: str | None, options: Options, report: Report
) -> pl.DataFrame:
    """Every row must be read: with one left out, an epoch would pass for one without demand."""
    batches, count = [], 0
    for batch in table.batches(layout):
        batches.append(batch)
        if (count := count + len(batch)) > MAX_ROWS:
            raise InputError(f"{table.source.name}: past the limit of {MAX_ROWS:,} rows. Split it.")
    rows = pl.concat(batches) if batches else pl.DataFrame()
    if count:
        cells = pl.exclude("line").cast(pl.String)
        filled = pl.any_horizontal(cells.str.contains(r"\d").fill_null(False))
        is_total = pl.any_horizontal(cells.str.contains(_TOTAL).fill_null(False))
        rows = rows.filter(filled & ~is_total)
    if rows.is_empty():
        raise InputError(f"{table.source.name}: has a header but no counts. Export it again.")
    report.rows += count
    report.leave_out("rows that are empty, or hold a total or a remark", count - len(rows))
    every = station == _EVERY_STATION
    if "station" in layout and not every:
        rows = _rows_of_station(rows, table, station, report)
    times = TimeReader(table, layout, options, report).read(rows, "start")
    if len(bad := times["local"].is_null().arg_true()):
        raise InputError(
            f"{table.place(rows['line'][bad[0]])}: {str(times['text'][bad[0]] or '')[:60]!r} is "
            "not a date and time. Write it like 2024-01-31 08:15."
        )
    minutes = _minutes(rows, times["instant"], table, layout, report)
    times = times.with_columns(pl.col("local", "instant") + 60 * minutes)
    if {"rentals", "returns"} <= set(layout):
        rentals, returns = (_numbers(rows, r, table, layout, 0) for r in ("rentals", "returns"))
    else:
        flow = _numbers(rows, "net_flow", table, layout, -MAX_VALUE)
        rentals, returns = (-flow).clip(0), flow.clip(0)
        report.note("Net flow was read as returns minus rentals.")
    kept = [rows["line"], rows["station"]] if every else [rows["line"]]
    return times.select("local", "instant", *kept, rentals=rentals, returns=returns)


def _rows_of_station(
    rows: pl.DataFrame, table: Table, station: str | None, report: Report
) -> pl.DataFrame:
    cells = rows["station"].cast(pl.String).fill_null("")
    spellings = {cell: (tidy(cell), "") for cell in cells.unique(maintain_order=True)}
    directory = Directory([spellings.values()])
    if station is None and len(directory.stations) > 1:
        raise InputError(
            f"{table.source.name}: holds {len(directory.stations)} stations. "
            "Pick one with `bikeenv import --station`."
        )
    if station is None or not directory.stations:
        return rows
    index = directory.find(station, table.source.name)
    for note in directory.matches(index, station):
        report.note(note)
    its_cells = [cell for cell, spelling in spellings.items() if directory.index(spelling) == index]
    return rows.filter(cells.is_in(its_cells))


def _minutes(
    rows: pl.DataFrame, hours: pl.Series, table: Table, layout: Layout, report: Report
) -> pl.Series | int:
    """Where an hour or day is listed repeatedly, the minutes that another column gives its rows."""
    if "minute" not in layout and (hours.is_unique().all() or (hours % 1800 > 0).any()):
        return 0
    whole, span = ("hour", 60) if (hours % SECONDS_PER_DAY > 0).any() else ("day", MINUTES_PER_DAY)
    spare = [at for at in range(len(table.header)) if at not in layout.values()]
    for at in [layout["minute"]] if "minute" in layout else spare:
        cells = pl.concat(table.batches({"part": at}))
        parts = rows["line"].replace_strict(cells["line"], cells["part"])
        parts = parts.cast(pl.String).str.extract(r"^\D?(\d{1,4})(\.0)?$").cast(pl.Int64)
        if parts.has_nulls() or not (hours + parts).is_unique().all():
            continue
        values, name = sorted(parts.unique()), table.header[at]
        named = "minute" in layout or "time" in meanings(name) or _PART_OF_HOUR.search(name)
        first, count = values[0], len(values)
        # Without a telling name, 0 and 1 may be a flag, and 1 to 4 may be stations.
        numbered = (named and first in (0, 1)) or (first == 0 and count in (4, 6, 12))
        if numbered and span % count == 0 and values == list(range(first, first + count)):
            parts = (parts - first) * (span // count)
        elif not (named or first == 0) or not set(values) <= set(range(0, span, 5)):
            continue
        report.note(f"{table.source.name}: {name!r} was read as the part of the {whole}.")
        return parts
    if "minute" in layout:
        raise InputError(
            f"{table.source.name}: {table.header[layout['minute']]!r} does not divide each {whole} "
            "as 0, 15, 30, 45 or 1, 2, 3, 4 would. Write times like 2024-01-31 08:15."
        )
    return 0


def _numbers(rows: pl.DataFrame, role: str, table: Table, layout: Layout, low: int) -> pl.Series:
    cells = rows[role].cast(pl.String).fill_null("")
    values = {cell: whole_number_in(cell) for cell in cells.unique()}
    numbers = cells.replace_strict(values, return_dtype=pl.Int64)
    if len(bad := (numbers < low).fill_null(True).arg_true()):
        raise InputError(
            f"{table.place(rows['line'][bad[0]])}: {cells[bad[0]][:60]!r} in "
            f"{table.header[layout[role]]!r} is not a whole number from {low:,} to {MAX_VALUE:,}. "
            "Write it in plain digits, with 0 for none."
        )
    return numbers


def _step(rows: pl.DataFrame) -> int:
    """The most minutes that every row starts on a multiple of."""
    return int(np.gcd.reduce(rows["local"].to_numpy() // 60, initial=MINUTES_PER_DAY))


def _check_step(table: Table, rows: pl.DataFrame, step: int, epoch_minutes: int) -> None:
    name, starts = table.source.name, np.unique(rows["local"].to_numpy() // 60)
    spacing = int(np.gcd.reduce(np.diff(starts), initial=MINUTES_PER_DAY))
    if spacing > step and len(starts) >= _ROWS_THAT_SHOW_A_STEP:
        raise InputError(
            f"{name}: its rows are {spacing} minutes apart, but do not start on multiples of that "
            "from midnight. Give each row the time at which its epoch starts."
        )
    if epoch_minutes % step:
        raise InputError(
            f"{name}: its rows start on multiples of {step} minutes, and cannot be split into "
            f"epochs of {epoch_minutes}. Use epochs of {step} minutes or, if empty epochs were "
            "left out, list them with zeros."
        )
