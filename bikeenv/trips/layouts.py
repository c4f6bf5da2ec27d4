"""Which column plays which role, told from its name and its first values."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from bikeenv.trips.names import name_key
from bikeenv.trips.tables import Table
from bikeenv.trips.time_formats import CLOCK_ALONE, format_of
from bikeenv.trips.vocabulary import UNKNOWN, meanings

Layout = dict[str, int]
"""The position of the column that plays each role."""

SIDES = ("start", "end")
_PLACES = frozenset({"station", "dock"})
_LABELS = frozenset({"id", "name"})
_COUNT_NAMES = ("out", "in", "rented", "returned", "rental", "return")


@dataclass(frozen=True)
class _Column:
    position: int
    name: str
    words: frozenset[str]
    values: tuple[str, ...]

    @property
    def side(self) -> str | None:
        sides = self.words & set(SIDES)
        if not sides and "rental" in self.words and not self.words <= {"rental", "id"}:
            return "start"
        return next(iter(sides)) if len(sides) == 1 else None

    def mostly(self, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(value)) for value in self.values) > len(self.values)

    @property
    def holds(self) -> str | None:
        """What part of a time the values are: a "moment", a "date" or a "clock"."""
        if self.words & (_LABELS | _PLACES) and "time" not in self.words:
            return None
        if "time" not in self.words and all(v.isdigit() and len(v) < 10 for v in self.values):
            return None  # Ids or counts, though a spreadsheet's dates can look the same.
        formats = {value: format_of(value, lambda: True) for value in self.values}
        if self.mostly(formats.get):
            timed = any(f and f.has_clock and not _is_midnight(v) for v, f in formats.items())
            return "moment" if timed else "date"
        is_hour = "time" in self.words and self.mostly(lambda v: re.fullmatch(r"[012]?\d", v))
        return "clock" if is_hour or self.mostly(CLOCK_ALONE.fullmatch) else None

    @property
    def is_id(self) -> bool:
        if self.words & _LABELS:
            return "name" not in self.words
        return self.mostly(lambda value: " " not in value and any(map(str.isdigit, value)))


def _is_midnight(time: str) -> bool:
    return bool(re.search(r"[ T]00?:00(:00(\.0+)?)?$", time))


def header_score(cells: Sequence[str]) -> int:
    """How much a row looks like a header: its cells that are made of known words."""
    if sum(map(bool, cells)) < 2:
        return 0
    names = {cell for cell in cells if sum(map(str.isdigit, cell)) < 2}
    return sum(bool(words) and UNKNOWN not in words for words in map(meanings, names))


def _first_values(table: Table, position: int) -> tuple[str, ...]:
    return tuple(row[position] for row in table.sample if position < len(row) and row[position])


def _columns(table: Table) -> list[_Column]:
    """The columns that may play a role, the most plainly named first."""
    columns = [
        _Column(at, name, meanings(name), _first_values(table, at))
        for at, name in enumerate(table.header)
    ]
    usable = [column for column in columns if "other" not in column.words]
    return sorted(usable, key=lambda c: (UNKNOWN in c.words, "station" not in c.words))


def _first(role: str, columns: Sequence[_Column]) -> Layout:
    return {role: columns[0].position} if columns else {}


def _time_roles(side: str, own: list[_Column], shared: list[_Column]) -> Layout:
    def holding(part: str | None, columns: list[_Column]) -> list[_Column]:
        return sorted((c for c in columns if c.holds == part), key=lambda c: "utc" in c.words)

    time, date = f"{side}_time", f"{side}_date"
    if moments := holding("moment", own):
        return _first(time, moments)
    dates, clocks = holding("date", own), holding("clock", own)
    if clocks and (dates := dates or holding("date", shared)):
        return _first(time, clocks) | _first(date, dates)
    # The name alone says "time". Reading will then point to the value that is at fault.
    return _first(time, clocks or dates or [c for c in own if "time" in c.words])


def _station_roles(id_role: str, name_role: str, columns: list[_Column]) -> Layout:
    ids = sorted((c for c in columns if c.is_id), key=lambda c: "id" not in c.words)
    # A bare "dock" beside a "station" is one of that station's docks.
    ids.sort(key=lambda c: (UNKNOWN in c.words, "station" not in c.words))
    return _first(id_role, ids) | _first(name_role, [c for c in columns if not c.is_id])


def trip_layout(table: Table, overrides: Mapping[str, str]) -> Layout:
    """The trip roles that could be filled; `missing_trip_roles` says whether they suffice."""
    columns = _columns(table)
    sideless = [column for column in columns if column.side is None]
    layout: Layout = {}
    for side in SIDES:
        own = [column for column in columns if column.side == side]
        places = [
            c
            for c in own
            if not c.words & {"time", "bike", "count", "capacity"}
            and not c.holds
            and (c.words & _PLACES or UNKNOWN not in c.words)
        ]
        layout |= _time_roles(side, own, sideless)
        layout |= _station_roles(f"{side}_station", f"{side}_name", places)
    if "start_time" not in layout and "end_time" in layout:
        layout |= _time_roles("start", [c for c in sideless if c.words == {"time"}], [])
    for role, thing in (("trip_id", {"trip", "rental"}), ("bike_id", {"bike"}), ("row_id", {"id"})):
        named = [c for c in sideless if c.words & thing and c.words <= thing | {"id"}]
        layout |= _first(role, [c for c in named if "id" in c.words or c.is_id])
    return _overridden(layout, table, overrides)


def missing_trip_roles(layout: Layout) -> list[str]:
    times = [f"{side}_time" for side in SIDES if f"{side}_time" not in layout]
    return times + [
        f"{side}_station" for side in SIDES if not {f"{side}_station", f"{side}_name"} & set(layout)
    ]


def count_layout(table: Table, overrides: Mapping[str, str]) -> Layout:
    """The roles of a table of counts; empty if it is not one."""
    columns = [column for column in _columns(table) if UNKNOWN not in column.words]
    times = [c for c in _columns(table) if c.side != "end" and c.words & {"time", "start"}]
    times = times or [c for c in _columns(table) if c.holds in ("moment", "date")]
    layout = _time_roles("start", times, []) or _first("start_time", times)

    def counting(*names: str) -> list[_Column]:
        return [
            c
            for c in columns
            if c.words & set(names)
            and c.words <= {*names, "count", "id", "flow", "bike", "trip"}
            # A bare "from" or "to" is a trip's station, and must not be added up.
            and (c.words - {"start", "end", "rental", "id"} or name_key(c.name) in _COUNT_NAMES)
            and c.position not in layout.values()
            and c.holds not in ("moment", "date")
        ]

    layout |= _first("rentals", counting("rentals") or counting("rental", "start"))
    layout |= _first("returns", counting("returns") or counting("end"))
    layout |= _first("net_flow", counting("net") or [c for c in columns if c.words == {"flow"}])
    layout |= _first("station", [c for c in columns if c.words - _LABELS == {"station"}])
    layout = _overridden(layout, table, overrides)
    complete = "net_flow" in layout or {"rentals", "returns"} <= set(layout)
    return layout if complete and "start_time" in layout else {}


def station_layout(table: Table) -> Layout:
    """The roles of a station table: `id`, `short_id`, `name` and `capacity`."""
    columns = _columns(table)
    own = [c for c in columns if c.words and c.words <= _LABELS | {"station"}]
    sizes = [c for c in columns if "capacity" in c.words]
    sizes += [c for c in columns if "dock" in c.words and c.words & {"count", "id"}]
    sizes.sort(key=lambda c: (UNKNOWN in c.words, c.words == {"dock", "id"}))
    layout = _station_roles("id", "name", own)
    others = [c for c in own if c.is_id and c.position != layout["id"]]
    short = [c for c in columns if "short" in c.words]
    return layout | _first("short_id", short + others) | _first("capacity", sizes)


def position_of(name: str, table: Table) -> int | None:
    keys = [name_key(column) for column in table.header]
    return keys.index(name_key(name)) if name_key(name) in keys else None


def _overridden(layout: Layout, table: Table, overrides: Mapping[str, str]) -> Layout:
    """An override holds for the files that have its column, as layouts change between months."""
    given = {r: at for r, name in overrides.items() if (at := position_of(name, table)) is not None}
    for side in SIDES:
        station, name, time, date = (f"{side}_{p}" for p in ("station", "name", "time", "date"))
        if station in given and given[station] == layout.get(name):
            del given[station]
            layout.pop(station, None)
        if time in given and date not in given:
            chosen = [c for c in _columns(table) if c.position == given[time]]
            if not chosen or chosen[0].holds != "clock":
                layout.pop(date, None)
    return {role: at for role, at in layout.items() if at not in given.values()} | given
