"""Reading a logged feed: tables of stocks over time, or a folder of station_status files."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from bikeenv.errors import InputError
from bikeenv.kernels.compiling import Ints
from bikeenv.trips.columns.times import TimeReader
from bikeenv.trips.files.sources import Paths, Source, open_sources
from bikeenv.trips.files.tables import Table, open_table
from bikeenv.trips.stations.status_feeds import read_poll
from bikeenv.trips.text.options import Options, Report

MAX_ROWS, MAX_STATIONS = 400_000_000, 30_000
# A report is one number. From the top it has its station, its second, and a byte each for its bikes
# and its free docks. Both are 0 where the station was closed, or is not known.
_TIME, _STATION, _BYTE = 16, 48, 255
_FLAGS = ("isinstalled", "isrenting", "isreturning")
_WORDS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y", ""), 1)
_WORDS |= dict.fromkeys(("0", "0.0", "false", "f", "no", "n"), 0)
# By role, without case, spaces and punctuation. Of several, the first is taken.
_COLUMNS = {
    "station": "stationid station stationname id name",
    "start_time": "time datetime timestamp lastupdated lastreported",
    "bikes": "numbikesavailable numvehiclesavailable bikesavailable freebikes nbbikes bikes",
    "docks": "numdocksavailable docksavailable freespots nbemptydocks docks",
    **{flag: flag for flag in _FLAGS},
}
_NEEDED = ("station", "start_time", "bikes", "docks")
_MOST_UNREADABLE = 0.05


@dataclass(frozen=True)
class StatusLog:
    """Attributes:
    names: the stations, as the log writes them.
    reports: in the order of station and time.
    """

    names: list[str]
    reports: Ints

    def of(self, station: int) -> tuple[Ints, Ints, Ints]:
        """The local seconds from 1970, the bikes and the free docks of each of its reports."""
        first, end = np.searchsorted(self.reports, np.array([station, station + 1]) << _STATION)
        reports = self.reports[first:end]
        seconds = reports >> _TIME & (2 ** (_STATION - _TIME) - 1)
        once = np.diff(seconds, append=-1) != 0
        return seconds[once], reports[once] >> 8 & _BYTE, reports[once] & _BYTE


def read_status_log(files: Paths, options: Options, report: Report) -> StatusLog:
    numbers, parts, rows = dict[str, int](), list[Ints](), 0
    with open_sources(files, report.note, with_json=True) as sources:
        for batch in filter(len, _batches(sources, options, report)):
            for name in batch["station"].unique(maintain_order=True):
                numbers.setdefault(name, len(numbers))
            if (rows := rows + len(batch)) > MAX_ROWS or len(numbers) > MAX_STATIONS:
                raise InputError(
                    f"--status-history: is past the limits of {MAX_ROWS:,} rows and "
                    f"{MAX_STATIONS:,} stations. Give fewer months."
                )
            bikes, docks = (pl.col(role).clip(0, _BYTE) for role in ("bikes", "docks"))
            station = pl.col("station").replace_strict(numbers, return_dtype=pl.Int64)
            moment = station * 2**_STATION + pl.col("second") * 2**_TIME
            packed = moment + (bikes * 2**8 + docks) * pl.col("open")
            parts.append(batch.select(packed).to_series().to_numpy())
    if not rows:
        raise InputError("--status-history: holds no report of a station. Check the path.")
    reports = np.empty(rows, np.int64)
    while parts:  # Each part is freed as it is copied.
        reports[(rows := rows - len(parts[-1])) :][: len(parts[-1])] = parts[-1]
        parts.pop()
    reports.sort()
    return StatusLog(list(numbers), reports)


def _batches(sources: list[Source], options: Options, report: Report) -> Iterator[pl.DataFrame]:
    """With the columns station, second, bikes, docks and open."""
    zone = ZoneInfo(options.timezone) if options.timezone else UTC
    for source in sources:
        is_json = source.head(64).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
        if not is_json and not source.name.lower().removesuffix(".gz").endswith(".json"):
            table = open_table(source, _score, options.encoding, report.note)
            yield from _table_batches(table, options, report)
            continue
        try:
            time, stations = read_poll(source)
        except InputError as error:
            report.leave_out("files of the log that are no readable station_status", 1)
            if len(sources) == 1:
                raise error
            continue
        second = int(time.astimezone(zone).replace(tzinfo=UTC).timestamp())
        rows = [
            (
                name,
                second,
                s.bikes,
                1 if s.free_docks is None else s.free_docks,
                s.is_open,
            )
            for name, s in stations.items()
            if s
        ]
        yield pl.DataFrame(rows, ["station", "second", "bikes", "docks", "open"], orient="row")


def _layout(header: Sequence[str]) -> dict[str, int]:
    plain = [re.sub(r"utc$", "", re.sub(r"[\W_]", "", name.casefold())) for name in header]
    found = {role: [n for n in names.split() if n in plain] for role, names in _COLUMNS.items()}
    return {role: plain.index(names[0]) for role, names in found.items() if names}


def _score(header: Sequence[str]) -> int:
    return len(_layout(header))


def _table_batches(table: Table, options: Options, report: Report) -> Iterator[pl.DataFrame]:
    layout, name = _layout(table.header), table.source.name
    if not layout.keys() >= set(_NEEDED):
        raise InputError(
            f"{name}: a status history needs the columns station_id, time, bikes_available and "
            f"docks_available, but it has {', '.join(table.header[:12])}. Rename them."
        )
    reader, read, unread = TimeReader(table, layout, options, report), 0, 0

    def is_on(flag: str) -> pl.Expr:
        text = pl.col(flag).cast(pl.String).fill_null("").str.strip_chars().str.to_lowercase()
        return text.replace_strict(_WORDS, default=None, return_dtype=pl.Int8)

    flags = [is_on(flag) for flag in _FLAGS if flag in layout]
    is_open = pl.min_horizontal(pl.lit(1), *(flag.fill_null(-1) for flag in flags))
    for batch in table.batches(layout):
        bikes, docks = (_counts(batch[role]) for role in ("bikes", "docks"))
        rows = batch.select(
            pl.col("station").cast(pl.String),
            second=reader.read(batch, "start")["local"],
            bikes=bikes,
            docks=docks,
            open=is_open,
        ).filter(pl.col("station").str.strip_chars() != "")
        # A report without readable counts still ends the one before it.
        sound = pl.min_horizontal(pl.col("bikes", "docks", "open").fill_null(-1)) >= 0
        kept = rows.drop_nulls("second").with_columns(
            pl.col("bikes", "docks").fill_null(0), open=(pl.col("open") > 0) & sound
        )
        unread += rows.select((~sound | pl.col("second").is_null()).sum()).item()
        if not read:
            _refuse_capacities(kept, name)
        read += len(rows)
        yield kept
    if unread > max(2, _MOST_UNREADABLE * read):
        raise InputError(
            f"{name}: {unread:,} of its {read:,} rows have no readable time, counts or flags. "
            "Write times like 2024-01-31 08:15:00, counts as whole numbers, and flags as 0 or 1."
        )
    report.leave_out("rows of the log without a readable time, counts or flags", unread)


def _counts(cells: pl.Series) -> pl.Series:
    if cells.dtype == pl.String:
        if not (plain := cells.cast(pl.Int64, strict=False)).has_nulls():
            return plain
        cells = cells.str.strip_chars().str.replace(",", ".", literal=True)
    numbers = cells.cast(pl.Float64, strict=False)
    return numbers.set(numbers.fill_null(0) % 1 != 0, None).cast(pl.Int64, strict=False)


def _refuse_capacities(rows: pl.DataFrame, name: str) -> None:
    kinds = rows.group_by("station").agg(pl.col("bikes", "docks").n_unique())
    if (kinds["docks"] == 1).all() and (kinds["bikes"] > 2).any():
        raise InputError(
            f"{name}: its docks never change while its bikes do, so they are the stations' sizes. "
            "Give the free docks, in a column named docks_available."
        )
