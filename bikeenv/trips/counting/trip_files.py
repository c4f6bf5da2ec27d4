"""One trip file as four numbers a trip, which is small enough to hold years of them."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from bikeenv.errors import InputError
from bikeenv.trips.columns.columns import SIDES, columns_of
from bikeenv.trips.columns.layouts import Layout
from bikeenv.trips.columns.positions import Positions, position_columns, positions_in
from bikeenv.trips.columns.times import SECONDS_PER_DAY, DurationReader, MisreadError, TimeReader
from bikeenv.trips.counting.column_checks import check_trips, proven_ids
from bikeenv.trips.counting.repeats import drop_copied_runs, drop_repeats_within, note_many_repeats
from bikeenv.trips.files.tables import Table
from bikeenv.trips.stations.identity import Spelling
from bikeenv.trips.text.names import tidy
from bikeenv.trips.text.options import OnProgress, Options, Report
from bikeenv.trips.text.vocabulary import meanings

MAX_TRIPS = 200_000_000
MAX_SPELLINGS = 100_000
# A few bad rows are normal. More suggest a misread column, and the counts would be too low.
_MAX_UNREADABLE_SHARE = 0.05
_ALWAYS_TOLERATED = 2


@dataclass
class TripFile:
    """A file's trips.

    Attributes:
        trips: `start` and `end` in local seconds, `start_station` and `end_station` as positions
            in that side's `spellings`, and a hash of the trip's ids as `identity`.
        numbering: the same for files whose `identity` can be compared.
        resolution: the seconds that every time is a multiple of, a day at most.
        positions: of the spellings that the file gives coordinates for.
    """

    name: str
    trips: pl.DataFrame
    spellings: dict[str, list[Spelling]]
    numbering: str | None
    resolution: int
    day_first: bool | None
    positions: dict[Spelling, Positions]


class _StationColumn:
    """Numbers the spellings of one side's stations, and notes where they are."""

    def __init__(self, side: str, table: Table, layout: Layout) -> None:
        self.spellings: list[Spelling] = []
        self._codes: dict[int, int] = {}
        self._table = table
        self._cells = [
            (pl.col(role) if role in layout else pl.lit(None)).cast(pl.String).alias(role)
            for role in (f"{side}_station", f"{side}_name")
        ]
        sampled = [c for c in columns_of(table.header, table.sample) if c.side == side]
        self._coordinates = position_columns(sampled)
        self.coordinates = {f"at_{c.position}": c.position for c in self._coordinates}
        self.positions: dict[Spelling, Positions] = {}

    def _place(self, batch: pl.DataFrame, codes: pl.Series, first_new: int) -> None:
        """By the median of a new spelling's first rows, since a bike's own GPS strays."""
        rows = batch.select(pl.col(self.coordinates).cast(pl.String), code=codes)
        rows = rows.filter(pl.col("code") >= first_new).drop_nulls().group_by("code").head(7)
        cells = zip(self._coordinates, self.coordinates, strict=True)
        found = positions_in([replace(column, cells=tuple(rows[name])) for column, name in cells])
        given = pl.DataFrame(found, ["north", "east"], orient="row").with_columns(rows["code"])
        given = given.filter(np.asarray(np.isfinite(found).all(axis=1) & found.any(axis=1)))
        for code, *position in given.group_by("code").median().sort("code").rows():
            self.positions[self.spellings[code]] = np.array(position)

    def encode(self, batch: pl.DataFrame) -> pl.Series:
        station_id, name = self._cells
        keys = batch.select(station_id.hash(1) ^ name.hash(2)).to_series()
        codes = self._look_up(keys)
        if not codes.has_nulls():
            return codes
        new = codes.is_null().arg_true()
        new = new.filter(keys[new].is_first_distinct())
        if len(self._codes) + len(new) > MAX_SPELLINGS:
            raise MisreadError(
                f"{self._table.source.name}: has more than the limit of {MAX_SPELLINGS:,} "
                "stations. Name the station columns with --column start_station=NAME "
                "--column end_station=NAME.",
                tuple(cell.meta.output_name() for cell in self._cells),
            )
        for key, cells in zip(keys[new], batch[new].select(self._cells).rows(), strict=True):
            self._codes[key] = len(self.spellings)
            self.spellings.append((tidy(cells[0]), tidy(cells[1])))
        codes = self._look_up(keys)
        if self.coordinates:
            self._place(batch, codes, len(self.spellings) - len(new))
        return codes

    def _look_up(self, keys: pl.Series) -> pl.Series:
        known = pl.Series(list(self._codes), dtype=pl.UInt64)
        codes = pl.int_range(len(known), dtype=pl.UInt32, eager=True)
        return keys.replace_strict(known, codes, default=None, return_dtype=pl.UInt32)


class _TimeColumn:
    """Reads one side's times, and keeps track of those that cannot be read."""

    def __init__(
        self, side: str, table: Table, layout: Layout, reader: TimeReader | DurationReader
    ) -> None:
        self._side, self._table, self._reader = side, table, reader
        self._role = f"{side}_time" if isinstance(reader, TimeReader) else "duration"
        self._name = table.header[layout[self._role]]
        self._read = self._unreadable = 0
        self._first_bad: tuple[int, str] | None = None

    def read(self, batch: pl.DataFrame, start: pl.Series | None = None) -> pl.Series:
        if isinstance(self._reader, TimeReader):
            times = self._reader.read(batch, self._side)
        else:
            ends = self._reader.read(batch["duration"]) + start
            times = batch.select(text="duration", local=ends)
        self._read += times["local"].count()
        if times["local"].has_nulls():
            unread = times.with_columns(batch["line"]).filter(pl.col("local").is_null())
            # Text without a digit is a blank, a repeated header or a remark.
            bad = unread.filter(pl.col("text").cast(pl.String).str.contains(r"\d"))
            self._unreadable += len(bad)
            if len(bad) and not self._first_bad:
                self._first_bad = bad["line"][0], str(bad["text"][0])
        return times["local"].cast(pl.UInt32, strict=False)

    def check(self, report: Report) -> None:
        if self._first_bad:
            line, text = self._first_bad
            kind, example = "a date and time", "times like 2024-01-31 08:15:00"
            if self._role == "duration":
                kind, example = "a duration", "durations like 00:12:30"
            fault = f"{self._table.place(line)}: {text[:60]!r} in {self._name!r} is not {kind}"
            if self._unreadable > 1:
                fault += f", nor are {self._unreadable - 1:,} more"
            tolerated = max(_ALWAYS_TOLERATED, _MAX_UNREADABLE_SHARE * self._read)
            if self._unreadable > tolerated or not self._read:
                raise MisreadError(
                    f"{fault}. Write {example}, use the operator's original file, or name another "
                    f"column with --column {self._role}=NAME.",
                    (self._role,),
                )
            report.note(f"{fault}.")
        if not self._read:
            raise _no_values(self._table, self._role)


def _no_values(table: Table, role: str) -> MisreadError:
    return MisreadError(
        f"{table.source.name}: no row has a {role.replace('_', ' ')}. "
        f"Export the file again, or name another column with --column {role}=NAME.",
        (role, role.replace("_station", "_name")),
    )


def read_trip_file(
    table: Table, layouts: list[Layout], options: Options, report: Report, on_batch: OnProgress
) -> TripFile:
    """The trips by the first layout that they bear out.

    `on_batch` is called with the bytes of the file that have been read.
    """
    refusals: list[MisreadError] = []
    while layouts:
        layout, trial = layouts[0], Report(report.rows)
        try:
            file = _read(table, layout, options, trial, on_batch)
        except MisreadError as error:
            refusals.append(error)
            roles = error.roles
            layouts = [rest for rest in layouts if any(rest.get(r) != layout.get(r) for r in roles)]
            continue
        report.add(trial)
        if refusals:
            report.note(f"Other columns were used after this fault: {refusals[0]}")
        return file
    raise refusals[0]


def _read(
    table: Table, layout: Layout, options: Options, report: Report, on_batch: OnProgress
) -> TripFile:
    reader = TimeReader(table, layout, options, report)
    end_reader = DurationReader(table, layout, report) if "duration" in layout else reader
    readers = {"start": reader, "end": end_reader}
    times = {side: _TimeColumn(side, table, layout, readers[side]) for side in SIDES}
    stations = {side: _StationColumn(side, table, layout) for side in SIDES}
    ids: list[str] = []
    parts: list[pl.DataFrame] = []
    rows = 0
    columns = layout | stations["start"].coordinates | stations["end"].coordinates
    for batch in table.batches(columns):
        rows += len(batch)
        if report.rows + rows > MAX_TRIPS:
            raise InputError(
                f"{table.source.name}: past the limit of {MAX_TRIPS:,} trips. Give fewer months."
            )
        start = times["start"].read(batch).alias("start")
        part = pl.DataFrame(
            [batch["line"], start, times["end"].read(batch, start).alias("end")]
            + [stations[side].encode(batch).alias(f"{side}_station") for side in SIDES]
        )
        ids = ids if parts else proven_ids(batch, part)
        # Two trips never share their stations and their times to a fraction of a second.
        marks = ids or [role for role in layout if role.endswith("_time") and reader.has_fractions]
        parts.append(part.with_columns(identity=_identity(batch, marks)))
        on_batch(table.source.position)
    if not rows:
        raise InputError(f"{table.source.name}: has a header but no trips. Export it again.")
    for side in SIDES:
        times[side].check(report)
        if not any(map(any, stations[side].spellings)):
            raise _no_values(table, f"{side}_station")
    trips = pl.concat(parts)
    if "start_date" in layout and layout["start_date"] == layout.get("end_date"):
        # With one date for both clock times, an earlier end is on the next day.
        overnight = (pl.col("end") < pl.col("start")).fill_null(False).cast(pl.UInt32)
        trips = trips.with_columns(pl.col("end") + overnight * SECONDS_PER_DAY)
    spellings = {side: stations[side].spellings for side in SIDES}
    check_trips(trips, spellings, table, layout, options)
    used = {role: at for role, at in layout.items() if role in ids or not role.endswith("_id")}
    report.recognised(table.source.name, table.header, used)
    report.rows += rows
    if trips["start"].has_nulls():
        trips = trips.filter(pl.col("start").is_not_null() | pl.col("end").is_not_null())
        report.leave_out("rows that are empty or have no readable time", rows - len(trips))
    is_numbered = bool({"trip_id", "row_id"} & set(ids))
    hash_rows = partial(_hash_rows, table)
    trips = drop_copied_runs(trips, table.source.name, report)
    trips = drop_repeats_within(trips, is_numbered, hash_rows, table.source.name, report)
    if (resolution := _resolution(trips)) <= 60:
        note_many_repeats(trips, table.source.name, report)
    # A row number starts again in each file, so it cannot be compared between them.
    numbered = ids and "row_id" not in ids
    return TripFile(
        table.source.name,
        trips.drop("line"),
        spellings,
        str([sorted(meanings(table.header[layout[role]])) for role in ids]) if numbered else None,
        resolution,
        reader.day_first,
        stations["end"].positions | stations["start"].positions,
    )


def _hash_rows(table: Table, lines: pl.Series) -> pl.Series:
    fields = {str(at): at for at in range(len(table.header))}
    hashes = pl.concat(
        batch.filter(pl.col("line").is_in(lines.implode())).select(
            "line", fields=pl.struct(pl.exclude("line").cast(pl.String).fill_null("")).hash()
        )
        for batch in table.batches(fields)
    )
    return lines.replace_strict(hashes["line"], hashes["fields"])


def _identity(batch: pl.DataFrame, roles: list[str]) -> pl.Series:
    """Null where a row has none of these marks."""
    identity, marked = pl.lit(0, pl.UInt64), pl.lit(False)
    for seed, role in enumerate(roles):
        mark = pl.col(role)
        if batch.schema[role] == pl.String:
            mark = mark.str.strip_suffix(".0")
            marked |= pl.col(role).str.len_bytes() > 0
        else:
            marked |= mark.is_not_null()
        identity ^= mark.hash(seed)
    return batch.with_columns(identity=pl.when(marked).then(identity))["identity"]


def _resolution(trips: pl.DataFrame) -> int:
    for step in (SECONDS_PER_DAY, 3600, 1800, 900, 600, 300, 60):
        on_step = (pl.col("start") % step == 0).all()
        if trips.head(1000).select(on_step).item() and trips.select(on_step).item():
            return step
    return 1
