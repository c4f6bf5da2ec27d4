"""Telling a time's format from one example, so that polars can parse a column of them."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

_SECONDS_PER_DAY = 86_400
SERIAL_OF_1970 = 25_569

_CLOCK = (
    r"(?P<hour>\d\d?)(?P<colon>[:.])\d\d(?P<second>(?P=colon)\d\d(?P<fraction>[.,]\d{1,9})?)?"
    r"(?P<noon> ?[ap]m)?"
    r"(?P<zone> ?(?:z|utc|gmt|(?:utc|gmt)?(?P<hours>[+-]\d\d)(?::?(?P<minutes>\d\d))?))?"
)
_DATE = (
    r"(?P<first>\d{4}|\d\d?|[a-z]{3,9})(?P<gap1>[-/ ]|\. ?)(?P<middle>\d\d?|[a-z]{3,9})"
    r"(?P<gap2>[-/ ]|[.,] ?)(?P<last>\d{4}|\d\d?)"
)
_DATE_AND_CLOCK = re.compile(rf"{_DATE}(?:(?P<gap>t|,? ){_CLOCK})?", re.IGNORECASE | re.ASCII)
CLOCK_ALONE = re.compile(_CLOCK, re.IGNORECASE | re.ASCII)


@dataclass(frozen=True)
class TimeFormat:
    """One way of writing a time.

    Attributes:
        pattern: for strptime or, if `unit` is set, a regular expression for a number.
        offset: seconds ahead of UTC; None for a wall-clock time.
        unit: the seconds that a number counts in.
    """

    pattern: str
    offset: int | None = None
    unit: float | None = None
    has_clock: bool = True

    def seconds(self, text: pl.Expr) -> pl.Expr:
        """Seconds from 1970 to the time as written; null where it has another format."""
        if self.unit is None:
            time = text.str.to_datetime(self.pattern, time_unit="ms", strict=False, cache=False)
            return time.dt.epoch("s")
        if self.unit == _SECONDS_PER_DAY:
            days = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
            number = ((days - SERIAL_OF_1970) * self.unit).round()
        else:
            number = text.cast(pl.Float64, strict=False) / round(1 / self.unit)
        shaped = text.str.contains(f"^{self.pattern}$")
        return pl.when(shaped).then(number.cast(pl.Int64, strict=False))


_UNITS = (
    (r"millis|(?<![a-z])ms(ec)?\b", 1e-3),
    (r"se[ckg][ou]nd|(?<![a-z])(se[ckg]s?\b|s$|s\))|秒|\(초", 1.0),
    (r"minut|(?<![a-z])mins?\b|分|\(분|мин", 60.0),
    (r"hours|stunden|horas|heures|(?<![a-z])(hrs?|h)\b", 3600.0),
)
_NUMBERS = (
    TimeFormat(r"[0-9]{10}(\.[0-9]+)?", offset=0, unit=1),
    TimeFormat(r"[0-9]{13}(\.[0-9]+)?", offset=0, unit=1e-3),
    TimeFormat(r"[0-9]{16}", offset=0, unit=1e-6),
    TimeFormat(r"[3-6][0-9]{4}([.,][0-9]+)?", unit=_SECONDS_PER_DAY),
)


def duration_unit(column: str) -> float | None:
    """The seconds that a duration counts in, if the name of its column says so."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", column)).lower()
    # The last letter of "accès" or "station's" is no unit.
    text = re.sub(r"[à-ž]|(?<=[a-z])['\u2019](?=s)", "a", text)
    return next((unit for words, unit in _UNITS if re.search(words, text)), None)


def format_of(example: str, day_first: Callable[[], bool]) -> TimeFormat | None:
    """The format of `example`. `day_first` is called only if the format leaves that open."""
    if re.fullmatch(r"20[0-9]{12}", example):
        return TimeFormat("%Y%m%d%H%M%S")
    for number in _NUMBERS:
        if re.fullmatch(number.pattern, example):
            return number
    if not (parts := _DATE_AND_CLOCK.fullmatch(example)):
        return None
    if not (date := _date_pattern(parts, day_first)):
        return None
    if not parts["hour"]:
        return TimeFormat(date, has_clock=False)
    return TimeFormat(date + parts["gap"] + _clock_pattern(parts), _offset(parts))


def _date_pattern(parts: re.Match[str], day_first: Callable[[], bool]) -> str | None:
    first, middle, last = parts["first"], parts["middle"], parts["last"]
    year = "%Y" if len(last) == 4 else "%y"
    if first.isalpha():
        order = ("%B", "%d", year)
    elif len(first) == 4:
        order = ("%Y", "%B" if middle.isalpha() else "%m", "%d")
    elif len(last) == 1:
        return None
    elif middle.isalpha():
        order = ("%d", "%B", year)
    else:
        order = ("%d", "%m", year) if day_first() else ("%m", "%d", year)
    return order[0] + parts["gap1"] + order[1] + parts["gap2"] + order[2]


def _clock_pattern(parts: re.Match[str]) -> str:
    pattern = ("%I" if parts["noon"] else "%H") + parts["colon"] + "%M"
    if parts["second"]:
        pattern += parts["colon"] + "%S"
    if fraction := parts["fraction"]:
        # Fixed widths, like the offset as literal text, keep polars on its fast parser.
        digits = len(fraction) - 1
        pattern += f"{fraction[0]}%{digits}f" if digits in (3, 6, 9) else "%.f"
    if parts["noon"]:
        pattern += parts["noon"][:-2] + "%p"
    return pattern + (parts["zone"] or "")


def _offset(parts: re.Match[str]) -> int | None:
    if not parts["zone"]:
        return None
    hours = parts["hours"] or "+00"
    seconds = 3600 * int(hours[1:]) + 60 * int(parts["minutes"] or 0)
    return -seconds if hours[0] == "-" else seconds
