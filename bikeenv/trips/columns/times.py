"""One table's time columns, as seconds on the station's wall clock."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from bikeenv.errors import InputError
from bikeenv.trips.files.tables import Table
from bikeenv.trips.text.options import Options, Report
from bikeenv.trips.text.time_formats import SERIAL_OF_1970, TimeFormat, duration_unit, format_of
from bikeenv.trips.text.vocabulary import meanings

SECONDS_PER_DAY = 86_400
# 1990 to 2100. Outside them lie placeholders (1900, 1970) and two-digit years read as four.
_EARLIEST, _LATEST = 631_152_000, 4_102_444_800
_EXAMPLES = 100
_MAX_FORMATS = 40
_DAY_AND_MONTH = r"^\s*([0-9]{1,2})[-/. ]+([0-9]{1,2})[-/. ]+[0-9]{2}"


class MisreadError(InputError):
    """The data contradict the columns that were taken for some `roles`."""

    def __init__(self, message: str, roles: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.roles = roles


class UnknownDateOrderError(InputError):
    """No date in a file shows whether its day or its month comes first."""


class TimeReader:
    """Reads the times of one table, batch by batch, in any mix of formats.

    Attributes:
        day_first: the order of day and month, once it has been needed or given.
        has_fractions: whether any time was finer than a second.
    """

    def __init__(
        self, table: Table, layout: Mapping[str, int], options: Options, report: Report
    ) -> None:
        self.day_first = options.day_first
        self.has_fractions = False
        self._table, self._layout, self._report = table, layout, report
        self._timezone = options.timezone

    def read(self, batch: pl.DataFrame, side: str) -> pl.DataFrame:
        """Columns `local` and `instant`, null where the time is unreadable, and its `text`.

        `instant` differs from `local` only in telling apart the two passes of a repeated hour.
        """
        text = self._joined(batch, side)
        if isinstance(text.dtype, pl.Datetime):
            parsed = _from_datetimes(text)
            self.has_fractions |= bool(text.dt.microsecond().max())
        else:
            parsed = self._from_text(text, batch["line"])
        if "utc" in meanings(self._table.header[self._layout[f"{side}_time"]]):
            parsed = parsed.with_columns(pl.col("offset").fill_null(0))
        written, offset = pl.col("written"), pl.col("offset")
        instant = written - offset.fill_null(0)
        local = written
        if parsed["offset"].null_count() == len(parsed):
            if self._timezone and parsed["written"].count():
                self._report.note("Times that name no zone were taken as local, not converted.")
        elif self._timezone:
            utc = (instant * 1000).cast(pl.Datetime("ms", "UTC"))
            wall = utc.dt.convert_time_zone(self._timezone).dt.replace_time_zone(None)
            local = pl.when(offset.is_null()).then(written).otherwise(wall.dt.epoch("s"))
            self._report.note(f"Times were converted to {self._timezone}.")
        elif (in_utc := (parsed["offset"] == 0) & parsed["written"].is_not_null()).any():
            row = in_utc.arg_true()[0]
            raise InputError(
                f"{self._table.place(batch['line'][row])}: {str(text[row])!r} is in UTC, but days "
                "are counted in local time. Give the station's zone, as in --timezone Europe/Oslo."
            )
        else:
            self._report.note("Times with an offset from UTC were taken as local, as written.")
        return parsed.select(local=local, instant=instant, text=text)

    def _joined(self, batch: pl.DataFrame, side: str) -> pl.Series:
        if f"{side}_date" not in self._layout:
            return batch[f"{side}_time"]
        date, clock = (
            pl.col(f"{side}_{part}").cast(pl.String).str.strip_chars() for part in ("date", "time")
        )
        # Spreadsheets add midnight to a date or make it a number, and an hour may stand alone.
        date = date.str.replace(r"[ T]00?:00(:00(\.0+)?)?$", "")
        serial = date.str.extract(r"^([3-6][0-9]{4})$").cast(pl.Int32) - SERIAL_OF_1970
        date = serial.cast(pl.Date).cast(pl.String).fill_null(date)
        clock = clock.str.replace(r"^([0-9]{1,2})(\.0)?$", "${1}:00")
        return batch.select(date + " " + clock.fill_null("?")).to_series()

    def _from_text(self, text: pl.Series, lines: pl.Series) -> pl.DataFrame:
        first = text.head(_EXAMPLES).drop_nulls()
        usual = format_of(first[0], self._order) if len(first) else None
        parsed = self._parse(text, usual or TimeFormat("%Y-%m-%d %H:%M:%S"))
        rows = (parsed["written"].is_null() & text.is_not_null()).arg_true()
        rest = text[rows].str.normalize("NFKC").str.replace_all(r"[\s\x00]+", " ").str.strip_chars()
        tried: set[TimeFormat | None] = {None}
        written, offset = parsed.get_columns()
        while len(rows) and len(tried) < _MAX_FORMATS:
            examples = rest.gather_every(len(rest) // _EXAMPLES + 1)
            formats = (format_of(example, self._order) for example in examples)
            if (another := next((f for f in formats if f not in tried), None)) is None:
                break
            tried.add(another)
            more = self._parse(rest, another)
            read = more["written"].is_not_null()
            written.scatter(rows.filter(read), more["written"].filter(read))
            offset.scatter(rows.filter(read), more["offset"].filter(read))
            rows, rest = rows.filter(~read), rest.filter(~read)
        self._refuse_other_order(rest, lines[rows])
        return pl.DataFrame([written, offset])

    def _parse(self, text: pl.Series, form: TimeFormat) -> pl.DataFrame:
        self.has_fractions |= "f" in form.pattern or (form.unit or 1) < 1
        seconds = text.to_frame("text").lazy().select(written=form.seconds(pl.col("text")))
        return _plausible(seconds, pl.lit(form.offset))

    def _order(self) -> bool:
        if self.day_first is None:
            self.day_first = self._find_order()
            first = "day" if self.day_first else "month"
            self._report.note(f"Dates show that the {first} comes first.")
        return self.day_first

    def _find_order(self) -> bool:
        columns = {r: at for r, at in self._layout.items() if r.endswith(("_date", "_time"))}
        example = ""
        for batch in self._table.batches(columns):
            for text in batch.select(pl.col(pl.String)):
                dates = text.str.head(11).unique(maintain_order=True)
                for day_first in (True, False):
                    if _reads_only(dates, day_first).any():
                        return day_first
                if not example and len(rows := text.str.contains(_DAY_AND_MONTH).arg_true()):
                    example = f" such as {text[rows[0]]!r}"
        raise UnknownDateOrderError(
            f"{self._table.source.name}: dates{example} can be read with the day or the month "
            "first. Give --day-first or --month-first, or write them as YYYY-MM-DD."
        )

    def _refuse_other_order(self, unread: pl.Series, lines: pl.Series) -> None:
        """A date that reads only the other way round casts doubt on all the rest."""
        rows = _reads_only(unread, not self.day_first).arg_true()
        if self.day_first is None or not len(rows):
            return
        first, flag = ("day", "--month-first") if self.day_first else ("month", "--day-first")
        raise InputError(
            f"{self._table.place(lines[rows[0]])}: {unread[rows[0]]!r} cannot have the {first} "
            f"first. Give {flag} or, if the file mixes both orders, write its dates as YYYY-MM-DD."
        )


class DurationReader:
    """Reads durations that are numbers, or written like 00:12:30."""

    def __init__(self, table: Table, layout: Mapping[str, int], report: Report) -> None:
        self._file, self._name = table.source.name, table.header[layout["duration"]]
        self._unit, self._report = duration_unit(self._name), report

    def read(self, cells: pl.Series) -> pl.Series:
        """Seconds; null where a cell cannot be read."""
        text = cells.cast(pl.String).str.strip_chars()
        # In 1,200 the comma may part thousands or decimals, and such a cell stays unread.
        numbers = text.str.replace(r",(\d\d?)$", ".${1}").cast(pl.Float64, strict=False)
        if numbers.count():
            self._unit = self._unit or self._guess_unit(numbers.median())
        seconds = numbers * (self._unit or 1)
        if seconds.null_count() > text.null_count():
            parts = text.str.extract_groups(r"^(?:(\d+) days?,? )?(\d+):(\d\d):(\d\d)(?:\.\d+)?$")
            day, hour, minute, second = parts.struct.unnest().cast(pl.Float64, strict=False)
            minutes = (day.fill_null(0) * 24 + hour) * 60 + minute
            seconds = seconds.fill_null(minutes * 60 + second)
        return seconds.round().cast(pl.Int64, strict=False)

    def _guess_unit(self, median: Any) -> float:
        """Only one unit can make the median trip last from 3 to 90 minutes."""
        for unit, name in ((1e-3, "milliseconds"), (1, "seconds"), (60, "minutes")):
            if 180 <= median * unit <= 5400:
                self._report.note(f"Durations in {self._name!r} were taken as {name}.")
                return unit
        raise InputError(
            f"{self._file}: the unit of {self._name!r} is not clear. Rename the column to "
            "duration_seconds, duration_minutes or duration_hours."
        )


def _reads_only(text: pl.Series, day_first: bool) -> pl.Series:
    """Which dates are valid in this order and in no other."""
    first, second = (text.str.extract(_DAY_AND_MONTH, group).cast(pl.Int8) for group in (1, 2))
    day, month = (first, second) if day_first else (second, first)
    return day.is_between(13, 31) & month.is_between(1, 12)


def _from_datetimes(times: pl.Series) -> pl.DataFrame:
    written = times.dt.replace_time_zone(None).dt.epoch("s")
    zoned = getattr(times.dtype, "time_zone", None)
    offset = pl.lit(written - times.dt.epoch("s") if zoned else None)
    return _plausible(written.to_frame("written").lazy(), offset)


def _plausible(seconds: pl.LazyFrame, offset: pl.Expr) -> pl.DataFrame:
    valid = pl.col("written").is_between(_EARLIEST, _LATEST)
    return seconds.select(
        written=pl.when(valid).then("written"), offset=pl.when(valid).then(offset.cast(pl.Int32))
    ).collect()
