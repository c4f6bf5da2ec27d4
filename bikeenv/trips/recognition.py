"""Sorting the given files into trip files, count tables and the rest."""

from dataclasses import dataclass, field

from bikeenv.errors import InputError, suggest
from bikeenv.trips.layouts import (
    Layout,
    count_layout,
    header_score,
    missing_trip_roles,
    position_of,
    station_layout,
    trip_layout,
)
from bikeenv.trips.options import Options, Report
from bikeenv.trips.sources import Source
from bikeenv.trips.tables import Table, open_table

Recognised = list[tuple[Table, Layout]]


@dataclass
class Tables:
    """Only one of the lists is filled: trips are preferred to counts."""

    trips: Recognised = field(default_factory=list)
    counts: Recognised = field(default_factory=list)


def recognise(sources: list[Source], options: Options, report: Report) -> Tables:
    """Looks only at the top of each file, so a wrong one is refused before the slow work."""
    opened = [open_table(s, header_score, options.encoding, report.note) for s in sources]
    for role, name in options.columns.items():
        if all(position_of(name, table) is None for table in opened):
            known = dict.fromkeys(column for table in opened for column in table.header if column)
            raise InputError(f"--column {role}: no file has {name!r}. {suggest(name, known)}")
    tables, refusals = Tables(), []
    for table in opened:
        name, layout = table.source.name, trip_layout(table, options.columns)
        missing = missing_trip_roles(layout)
        if not missing and not table.sample and len(opened) > 1:
            report.note(f"{name}: skipped, as it has a header but no trips.")
        elif not missing:
            tables.trips.append((table, layout))
        elif counts := count_layout(table, options.columns):
            tables.counts.append((table, counts))
        elif len(missing) > 2 and {"capacity", "id"} <= set(station_layout(table)):
            report.note(f"{name}: skipped, as it is a station table.")
            refusals.append(f"{name}: is a station table. Give it with --stations, and trip files.")
        elif table.source.named or len(missing) <= 2:
            raise InputError(_unrecognised(table, missing))
        else:
            report.note(f"{name}: skipped, as it has no trip columns.")
            refusals.append(_unrecognised(table, missing))
    if not tables.trips and not tables.counts:
        raise InputError(refusals[0] if refusals else f"{sources[0].name}: has no trips.")
    while tables.trips and tables.counts:
        name = tables.counts.pop()[0].source.name
        report.note(f"{name}: skipped, as it is a table of counts among trip files.")
    for table, layout in tables.trips + tables.counts:
        report.columns[table.source.name] = {role: table.header[at] for role, at in layout.items()}
    return tables


def list_columns(table: Table) -> str:
    """The header, for a message."""
    shown = ", ".join(repr(name[:40]) for name in table.header[:20])
    return shown + ", ..." * (len(table.header) > 20)


def _unrecognised(table: Table, missing: list[str]) -> str:
    return (
        f"{table.source.name}: found no column for {', '.join(missing)} among "
        f"{list_columns(table)}. Name it, as in --column {missing[0]}=NAME. "
        "A table of counts needs the columns start, rentals and returns."
    )
