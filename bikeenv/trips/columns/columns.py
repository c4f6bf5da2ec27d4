"""What a column's name and first values say about it, alone and beside another."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from bikeenv.trips.text.names import name_key, unpadded_key
from bikeenv.trips.text.time_formats import CLOCK_ALONE, format_of
from bikeenv.trips.text.vocabulary import UNKNOWN, meanings

SIDES = ("start", "end")
# The header of the trips that bikeenv writes.
TRIP_COLUMNS = ("start_time", "end_time", "start_station", "end_station")
PLACES = frozenset({"station", "dock"})
LABELS = frozenset({"id", "name"})
MEASURES = frozenset({"other", "free", "duration", "latitude", "longitude"})
"""These meanings mark a column as no station and no time, whatever other words its name has."""

ROWS_THAT_SHOW_A_PATTERN = 10
# Some countries write a time of day like this too.
_PRICE = re.compile(r"\d+\.\d\d")


@dataclass(frozen=True, eq=False)
class Column:
    """A column's name, and its `cells` in the first rows."""

    position: int
    name: str
    cells: tuple[str, ...]

    @property
    def words(self) -> frozenset[str]:
        return meanings(self.name)

    @cached_property
    def values(self) -> tuple[str, ...]:
        return tuple(filter(None, self.cells))

    @cached_property
    def tally(self) -> Counter[str]:
        return Counter(map(unpadded_key, self.values))

    @property
    def vagueness(self) -> int:
        """0 for a name like "start station", up to 3 for one with unknown words and no station."""
        # A zone may be a station or a district, and a station's dock may be a place within it.
        loose = "dock" in self.words or re.search("(?i)zone|place", self.name)
        return 2 * (UNKNOWN in self.words) + bool(loose or not self.words & {"station", "name"})

    @property
    def side(self) -> str | None:
        sides = self.words & set(SIDES)
        if not sides and "rental" in self.words and not self.words <= {"rental", "id"}:
            return "start"
        return next(iter(sides)) if len(sides) == 1 else None

    def mostly(self, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(value)) for value in self.values) > len(self.values)

    @cached_property
    def holds(self) -> str | None:
        """What part of a time the values are: a "moment", a "date" or a "clock"."""
        if self.words & (LABELS | PLACES) and "time" not in self.words:
            return None
        if "time" not in self.words and all(v.isdigit() and len(v) < 10 for v in self.values):
            return None  # Ids or counts, though a spreadsheet's dates can look the same.
        formats = {value: format_of(value, lambda: True) for value in self.values}
        if self.mostly(formats.get):
            timed = any(f and f.has_clock and not _is_midnight(v) for v, f in formats.items())
            return "moment" if timed else "date"
        if "time" not in self.words and UNKNOWN in self.words and self.mostly(_PRICE.fullmatch):
            return None
        is_hour = "time" in self.words and self.mostly(lambda v: re.fullmatch(r"[012]?\d(\.0)?", v))
        return "clock" if is_hour or self.mostly(CLOCK_ALONE.fullmatch) else None

    @cached_property
    def is_id(self) -> bool:
        if self.words & LABELS:
            return "name" not in self.words
        return self.mostly(lambda value: " " not in value and any(map(str.isdigit, value)))

    @cached_property
    def repeats(self) -> float:
        """The share of its values that occur again."""
        return sum(n for n in self.tally.values() if n > 1) / max(len(self.values), 1)

    def shares_values_with(self, other: "Column") -> bool:
        """If both draw on one set, a value recurs in the other about as often as in its own."""
        crossing = [
            sum(n for value, n in one.tally.items() if value in two.tally) / max(len(one.values), 1)
            for one, two in ((self, other), (other, self))
        ]
        return min(*crossing, self.repeats, other.repeats) > 0.4 * max(self.repeats, other.repeats)

    def determines(self, other: "Column") -> bool:
        """Whether rows that agree here nearly always agree there, as an id's do in its name."""
        pairs = Counter(pair for pair in zip(self.cells, other.cells, strict=True) if all(pair))
        usual = {value: count for (value, _), count in reversed(pairs.most_common())}
        return sum(usual.values()) - len(usual) >= 0.85 * (pairs.total() - len(usual))


def _is_midnight(time: str) -> bool:
    """A spreadsheet's whole number of days is one too."""
    return bool(re.search(r"[ T]00?:00(:00(\.0+)?)?$|^\d{5}$", time))


def columns_of(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Column]:
    """The most plainly named come first."""
    columns = (
        Column(at, name, tuple(row[at] if at < len(row) else "" for row in rows))
        for at, name in enumerate(header)
    )
    return sorted(columns, key=lambda column: column.vagueness)


def position_of(name: str, header: Sequence[str]) -> int | None:
    keys = [name_key(column) for column in header]
    return keys.index(name_key(name)) if name_key(name) in keys else None


def list_columns(header: Sequence[str]) -> str:
    """For a message."""
    return ", ".join(repr(name[:40]) for name in header[:20]) + ", ..." * (len(header) > 20)
