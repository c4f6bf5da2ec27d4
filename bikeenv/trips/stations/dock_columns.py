"""Which columns of a station table count all of a station's docks."""

import re
from collections.abc import Sequence

from bikeenv.trips.columns.columns import LABELS, MEASURES, Column
from bikeenv.trips.text.names import plain_letters, whole_number_in
from bikeenv.trips.text.options import OnNote
from bikeenv.trips.text.vocabulary import UNKNOWN, meanings

_BIKES = re.compile("bike|cycles|vehicles|bici|velo|rader|sykler|cyklar|rower|fiets|pyor")
_TAKEN = re.compile("(?<!un)occupied")
_BROKEN = re.compile("disabled|broken")
_OF_ONE_KIND = re.compile("charg|carga|ele[ck]tr|lade|powered|e-?bike|(?<![a-z])e[ _-]?dock")


def _names_docks(words: frozenset[str]) -> bool:
    counted = "dock" in words and (words == {"dock"} or bool(words & {"count", "id"}))
    return ("capacity" in words or counted) and not words & (MEASURES | {"start", "end"})


def lists_stations(header: Sequence[str]) -> bool:
    words = list(map(meanings, header))
    described = any(_names_docks(w) or "latitude" in w for w in words)
    return described and any(w and w <= LABELS | {"station"} for w in words)


def _exceeds(one: Column, other: Column) -> bool:
    """Whether `one` is the greater number in more than a stray row."""
    pairs = zip(map(whole_number_in, one.cells), map(whole_number_in, other.cells), strict=True)
    greater = [a > b for a, b in pairs if a is not None and b is not None]
    return sum(greater) > 0.1 * len(greater)


def capacity_column(columns: list[Column], on_note: OnNote) -> Column | None:
    """A station has no fewer docks than it has free docks, docks of one kind, or bikes."""
    sizes = [column for column in columns if _names_docks(column.words)]
    sizes = [column for column in sizes if not _says(_OF_ONE_KIND, column)]
    filled = [c for c in sizes if c.mostly(lambda value: value[0].isdigit())]
    if not filled and (total := _added_up(columns, on_note)):
        return total
    sizes = filled or sizes
    # "Dock number" may count the docks, or number the stations.
    sizes = [c for c in sizes if c.words != {"dock", "id"}] or sizes
    sizes.sort(key=lambda c: UNKNOWN in c.words)
    stocks = [
        c
        for c in columns
        if c not in sizes
        and ("free" in c.words or _says(_BIKES, c))
        and not c.words & {"station", "time"}
        and c.mostly(lambda value: value.isdigit() and len(value) < 3)
    ]
    for size in sizes:
        rivals = [c for c in sizes if (UNKNOWN in c.words) <= (UNKNOWN in size.words)]
        # An unknown word may well mean "free" beside a count of bikes, or if few docks are usual.
        few = sum(size.tally[number] for number in "012") > 0.1 * len(size.values)
        unproven = few or any("free" not in c.words for c in stocks)
        unproven &= UNKNOWN in size.words and (len(sizes) == 1 or UNKNOWN not in sizes[0].words)
        if not unproven and not any(_exceeds(other, size) for other in stocks + rivals):
            if UNKNOWN in size.words:
                on_note(
                    f"{size.name!r} was taken for all of a station's docks. If it counts only "
                    "some, name another column with --column capacity=NAME."
                )
            return size
    return _added_up(columns, on_note)


def _added_up(columns: list[Column], on_note: OnNote) -> Column | None:
    """Bikes plus empty docks, and what is listed as broken."""
    counts = [c for c in columns if c.mostly(str.isdigit) and not c.words & {"station", "time"}]
    docks = [c for c in counts if c.words & {"dock", "capacity"} or c.words == {"free"}]
    bikes = [c for c in counts if _says(_TAKEN, c) or (_says(_BIKES, c) and c not in docks)]
    broken = [c for c in docks + bikes if _says(_BROKEN, c)]
    empty = [c for c in docks if "free" in c.words and c not in broken + bikes]
    bikes = [c for c in bikes if c not in broken]
    # Beside all bikes there may be those of each kind.
    total = [c for c in bikes if len(bikes) == 1 or not _says(_OF_ONE_KIND, c)]
    total = [c for c in total if len(total) == 1 or UNKNOWN not in c.words]
    if len(empty) != 1 or len(total) != 1 or any(_exceeds(c, total[0]) for c in bikes):
        return None
    parts = total + empty + broken
    rows = zip(*(map(whole_number_in, part.cells) for part in parts), strict=True)
    cells = ("" if None in row[:2] else str(sum(filter(None, row))) for row in rows)
    name = " + ".join(part.name for part in parts)
    on_note(f"no column has all the docks, so they were added up as {name}. Some may be missing.")
    return Column(-1, name, tuple(cells))


def _says(words: re.Pattern[str], column: Column) -> bool:
    return bool(words.search(plain_letters(column.name)))
