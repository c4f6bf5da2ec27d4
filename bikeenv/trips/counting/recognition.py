"""Sorting the given files into trip files, count tables and the rest."""

from bikeenv.errors import InputError, suggest
from bikeenv.trips.columns.columns import columns_of, list_columns, position_of
from bikeenv.trips.columns.layouts import (
    Layout,
    count_layout,
    header_score,
    missing_trip_roles,
    trip_layouts,
)
from bikeenv.trips.files.sources import Source
from bikeenv.trips.files.tables import Table, open_table
from bikeenv.trips.stations.dock_columns import lists_stations
from bikeenv.trips.text.options import STATION_ROLES, Options, Report, column_flags
from bikeenv.trips.text.time_formats import format_of

CountTables = list[tuple[Table, Layout]]
TripTables = list[tuple[Table, list[Layout]]]


def recognise(
    sources: list[Source], options: Options, report: Report
) -> tuple[TripTables, CountTables]:
    """Only one of the lists is filled: trips are preferred to counts.

    It looks only at the top of each file, so a wrong one is refused before the slow work.
    """
    opened = [open_table(s, header_score, options.encoding, report.note) for s in sources]
    headed = [table for table in opened if not _lacks_header(table)]
    for table in opened:
        if table not in headed:
            _borrow_header(table, headed, report)
    for role, name in options.columns.items():
        if role not in STATION_ROLES and all(position_of(name, t.header) is None for t in opened):
            known = dict.fromkeys(column for table in opened for column in table.header if column)
            fault = f"--column {role}: no file has {name!r}. {suggest(name, known)}"
            raise report.with_encoding_hint(fault)
    trips: TripTables = []
    counts: CountTables = []
    refusals = []
    for table in opened:
        name, layouts = table.source.name, trip_layouts(table, options.columns)
        missing = missing_trip_roles(layouts[0])
        if not missing and not table.sample and len(opened) > 1:
            report.note(f"{name}: skipped, as it has a header but no trips.")
        elif not missing:
            trips.append((table, layouts))
        elif layout := count_layout(table, options.columns):
            counts.append((table, layout))
        elif len(missing) > 2 and lists_stations(table.header):
            report.note(f"{name}: skipped, as it is a station table.")
            refusals.append(f"{name}: is a station table. Give it with --stations, and trip files.")
        elif table.source.named or len(missing) <= 2 or _looks_like_trips(table, opened):
            raise report.with_encoding_hint(_unrecognised(table, missing, options))
        else:
            report.note(f"{name}: skipped, as it has no trip columns.")
            refusals.append(_unrecognised(table, missing, options))
    if not trips and not counts:
        fault = refusals[0] if refusals else f"{sources[0].name}: has no trips."
        raise report.with_encoding_hint(fault)
    while trips and counts:
        name = counts.pop()[0].source.name
        report.note(f"{name}: skipped, as it is a table of counts among trip files.")
    for table, layout in counts:
        report.recognised(table.source.name, table.header, layout)
    return trips, counts


def _lacks_header(table: Table) -> bool:
    """The row that was taken for the header has a date where the rows below it have one."""

    def is_date(cell: str) -> bool:
        return len(cell) > 5 and format_of(cell, lambda: True) is not None

    below = table.sample[0] if table.sample else table.header
    return any(is_date(a) and is_date(b) for a, b in zip(table.header, below, strict=False))


def _kinds(table: Table) -> list[str | None]:
    """What each column holds, whatever its name: a part of a time, digits or text."""
    return [
        c.holds or ("digits" if c.is_id else "text") if c.values else None
        for c in columns_of([""] * len(table.header), table.sample or [table.header])
    ]


def _borrow_header(table: Table, others: list[Table], report: Report) -> None:
    kinds = _kinds(table)
    lenders = {
        tuple(other.header): other.source.name
        for other in others
        if len(other.header) == len(kinds)
        and all(a == b or not (a and b) for a, b in zip(kinds, _kinds(other), strict=True))
    }
    if len(lenders) != 1:
        raise InputError(
            f"{table.source.name}: has no header, and the other files do not show what its "
            "columns are. Add a first line that names them, or leave the file out."
        )
    header, lender = lenders.popitem()
    table.take_header(list(header))
    report.note(
        f"{table.source.name}: has no header, and was read with that of {lender}. "
        "Check that its start and end stations come in the same order."
    )


def _looks_like_trips(table: Table, others: list[Table]) -> bool:
    """It has two times of day in a row, or one and the same number of columns as another file."""
    as_wide = any(len(t.header) == len(table.header) for t in others if t is not table)
    return max(table.source.times_per_line(), _kinds(table).count("moment")) + as_wide > 1.4


def _unrecognised(table: Table, missing: list[str], options: Options) -> str:
    if len(table.header) < 2:
        return (
            f"{table.source.name}: has only one column. Save it with commas, semicolons, tabs or | "
            "between its fields, and without quotes around whole lines."
        )
    if taken := [role for role in missing if role in options.columns]:
        return (
            f"{table.source.name}: has no column {options.columns[taken[0]]!r}, and --column gives "
            f"one name for all files. In its header, rename the columns to {', '.join(missing)}."
        )
    duration = ", or --column duration=NAME in place of end_time" * ("end_time" in missing)
    move = " If the file holds neither, move it away from the others." * (not table.source.named)
    return (
        f"{table.source.name}: found no column for {', '.join(missing)} among "
        f"{list_columns(table.header)}. Give {column_flags(missing)}{duration}. Where dates have "
        "columns of their own, name them as start_date and end_date. A table of counts needs the "
        f"columns start, rentals and returns.{move}"
    )
