"""The cells of a table of travel times as minutes, in the unit that the distances bear out."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bikeenv.errors import InputError
from bikeenv.trips.text.names import tidy
from bikeenv.trips.text.options import OnNote
from bikeenv.trips.text.time_formats import duration_unit

Minutes = NDArray[np.float64]

_MINUTES_IN = {"seconds": 1 / 60, "hours": 60, "milliseconds": 1 / 60_000, "days": 1440}
_NUMBER = r"(\d+(?:\.\d+)?)"
_CLOCK = re.compile(rf"(?:(\d+) days?,? )?(\d+):(\d\d):{_NUMBER}")
# As in "1 hour 5 mins", "360s" and "PT6M".
_WORDS = re.compile(
    rf"(?i)(?:pt)?()(?:{_NUMBER} ?h(?:ou)?r?s? ?)?(?:{_NUMBER} ?m(?:in(?:ute)?s?\.?)? ?)?"
    rf"(?:{_NUMBER} ?s(?:ec(?:ond)?s?)?)?"
)


def names_distance(heading: str) -> bool:
    words = r"(?i)dist|length|(?<![a-z])(km|(kilo)?met(er|re)s|miles)(?![a-z])"
    return bool(re.search(words, heading)) and not duration_unit(heading)


def minutes_in(
    drives: pl.DataFrame, heading: str, expected: Minutes | None, file: str, on_note: OnNote
) -> Minutes:
    """The minutes in each drive's `text`; NaN for a blank.

    Args:
        heading: the words over the times, which may name their unit.
        expected: what the positions suggest for each drive. None takes the numbers as minutes.
    """
    _refuse_thousands(drives, file)
    text = drives["text"].str.strip_chars().str.replace(",", ".", literal=True)
    numbers = text.cast(pl.Float64, strict=False)
    values, is_bare = numbers.to_numpy().copy(), numbers.is_not_null().to_numpy().copy()
    known: dict[str, tuple[float, bool]] = {}
    for at in (numbers.is_null() & text.is_not_null()).arg_true():
        cell = text[at]
        values[at], is_bare[at] = known.get(cell) or known.setdefault(cell, _written(tidy(cell)))
    for at in np.flatnonzero(values < 0)[:1].tolist():
        raise InputError(
            f"{file}, line {drives['line'][at]}: {drives['text'][at][:40]!r} is not a number of "
            "minutes."
        )
    if expected is not None and (telling := is_bare & (values > 0) & (expected > 0)).any():
        usual = float(np.median(expected[telling]))
        ratio = float(np.median(values[telling] / expected[telling]))
        values[is_bare] *= _unit(heading, ratio, usual, file, on_note)
    return values


def _written(cell: str) -> tuple[float, bool]:
    """The value of a cell that is no plain number, or else -1, and whether its unit is open."""
    if cell in ("", "\u2013", "\u2014"):
        return np.nan, False
    # 6:30 may be minutes and seconds, or hours and minutes.
    if short := re.fullmatch(r"(\d+):([0-5]\d)", cell):
        return int(short[1]) + int(short[2]) / 60, True
    if (parts := _CLOCK.fullmatch(cell) or _WORDS.fullmatch(cell)) and any(parts.groups()):
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups())
        return 1440 * days + 60 * hours + minutes + seconds / 60, False
    return (float(cell), True) if re.fullmatch(_NUMBER, cell) else (-1, False)


def _refuse_thousands(drives: pl.DataFrame, file: str) -> None:
    """Among whole numbers in the hundreds, 1,200 and 1.200 need not be 1.2."""
    text = pl.col("text").str.strip_chars()
    marked = drives.filter(text.str.contains(r"\d[.,]\d"))
    grouped = marked.select(text.str.contains(r"^[1-9]\d{0,2}[.,]\d{3}$").all()).item()
    whole = drives.select(text.cast(pl.Int64, strict=False).max()).item()
    if len(marked) and grouped and (whole or 0) >= 100:
        raise InputError(
            f"{file}, line {marked['line'][0]}: {marked['text'][0]!r} may have thousands or "
            "decimals. Write the numbers without a mark between thousands."
        )


def _unit(heading: str, ratio: float, usual: float, file: str, on_note: OnNote) -> float:
    """The minutes that 1 stands for, if the numbers are `ratio` times the expected minutes."""

    def is_possible(unit: float) -> bool:
        # Even the shortest drive may take a few minutes.
        return 0.1 <= ratio * unit <= 10 * (1 + 2 / usual)

    # Another unit must fit more closely, or metres would pass for seconds.
    fitting = [name for name, unit in _MINUTES_IN.items() if 0.25 <= ratio * unit <= 3]
    found = f"a drive of about {usual:.2g} minutes is written as {ratio * usual:.4g}"
    if seconds := duration_unit(heading):
        if not is_possible(seconds / 60):
            guess = f" They look like {fitting[0]}." if fitting else ""
            on_note(f"{file}: the times do not fit the unit that it names: {found}.{guess}")
        return seconds / 60
    if is_possible(1) and not names_distance(heading):
        return 1
    if not fitting or names_distance(heading):
        raise InputError(
            f"{file}: seems to hold neither minutes nor seconds: {found}. Give times and not "
            "distances. If they are times, write their unit in the first cell or over the column."
        )
    on_note(
        f"{file}: the times were taken as {fitting[0]}, since {found}. If that is wrong, write "
        "their unit in the first cell, or over their column."
    )
    return _MINUTES_IN[fitting[0]]
