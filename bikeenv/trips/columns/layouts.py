"""Which column plays which role. Names propose the readings, and the first rows test them."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations, product

from bikeenv.errors import InputError
from bikeenv.trips.columns.columns import (
    LABELS,
    MEASURES,
    ROWS_THAT_SHOW_A_PATTERN,
    SIDES,
    Column,
    columns_of,
    position_of,
)
from bikeenv.trips.files.tables import Table
from bikeenv.trips.text.names import name_key
from bikeenv.trips.text.options import COUNT_ROLES, column_flags
from bikeenv.trips.text.time_formats import duration_unit, format_of
from bikeenv.trips.text.vocabulary import UNKNOWN, meanings

Layout = dict[str, int]
"""The position of the column that plays each role."""
_Roles = dict[str, Column]

ID_WORDS = {"trip_id": {"trip", "rental"}, "bike_id": {"bike"}, "row_id": {"id"}}
_COUNT_NAMES = ("out", "in", "rented", "returned", "rental", "return")
_PLAIN_WORDS = LABELS | {"station", "rental", *SIDES}
_FLAGS = ({"0", "1"}, {"true", "false"}, {"yes", "no"}, {"y", "n"}, {"t", "f"})
_MAX_CANDIDATES = 4
_MAX_RIVALS = 60


def header_score(cells: Sequence[str]) -> int:
    """How much a row looks like a header: its cells that are made of known words."""
    if sum(map(bool, cells)) < 2:
        return 0
    names = {cell for cell in cells if sum(map(str.isdigit, cell)) < 2}
    return sum(bool(words) and UNKNOWN not in words for words in map(meanings, names))


def _split(table: Table, overrides: Mapping[str, str]) -> tuple[_Roles, list[Column]]:
    """The columns that the user named, and the rest. Layouts change, so a file may lack some."""
    columns = columns_of(table.header, table.sample)
    places = {role: position_of(name, table.header) for role, name in overrides.items()}
    given = {role: c for role, at in places.items() for c in columns if c.position == at}
    return given, [column for column in columns if column not in given.values()]


def _first(role: str, columns: Sequence[Column]) -> _Roles:
    return {role: columns[0]} if columns else {}


def _positions(roles: _Roles) -> Layout:
    return {role: column.position for role, column in roles.items()}


def _doubt(column: Column) -> tuple[bool, ...]:
    """Orders time columns: plain names first, local before UTC, exact before whole hours."""
    in_hours = column.mostly(lambda value: re.search(r"^\d\d?$|\b\d\d?:00(:00)?$", value))
    words = column.words
    return UNKNOWN in words, not words & set(SIDES), "utc" in words, in_hours


def _times(side: str, of_side: list[Column], shared: list[Column], given: _Roles) -> list[_Roles]:
    time, date = f"{side}_time", f"{side}_date"
    dates = [c for c in of_side + shared if c.holds == "date"]
    day = _first(date, [given[date]] if date in given else dates)
    if time in given:
        needs_day = date in given or given[time].holds == "clock"
        return [(day if needs_day else {}) | {time: given[time]}]
    moments = [c for c in of_side if c.holds == "moment" and date not in given]
    # Beside the hours there may be their quarters, which have fewer values.
    clocks = sorted((c for c in of_side if c.holds == "clock" and day), key=lambda c: -len(c.tally))
    readings = [{time: c} for c in moments] + [{time: c} | day for c in clocks]
    return sorted(readings, key=lambda roles: _doubt(roles[time]))[:_MAX_CANDIDATES]


def _named_time(side: str, of_side: list[Column]) -> list[_Roles]:
    """The last resort. Reading will then point to the value that is at fault."""
    named = [c for c in of_side if c.holds] or [c for c in of_side if "time" in c.words]
    return [_first(f"{side}_time", named)]


def _is_duration(column: Column) -> bool:
    named = "duration" in column.words or {"trip", "time"} <= column.words
    named |= bool(duration_unit(column.name)) and not column.words & {"time", "start", "end"}
    # A pass's length and the minutes of a table of counts take a few round values.
    is_round = len(column.tally) == 1 or set(column.tally) <= set(map(str, range(0, 61, 5)))
    is_plain = UNKNOWN not in column.words and column.words & {"duration", "trip"}
    if is_round and not is_plain and len(column.values) >= ROWS_THAT_SHOW_A_PATTERN:
        return False
    is_number = column.mostly(lambda value: value[0].isdigit())
    return named and is_number and column.holds not in ("moment", "date")


def _time_readings(columns: list[Column], given: _Roles) -> list[_Roles]:
    usable = [column for column in columns if not column.words & MEASURES]
    start, end, shared = ([c for c in usable if c.side == side] for side in (*SIDES, None))
    durations = sorted(filter(_is_duration, columns), key=lambda c: UNKNOWN in c.words)
    start_date = [given["start_date"]] if "start_date" in given else start
    ends = _times("end", end, shared + start_date, given)
    if "end_time" not in given:
        ends = [] if "duration" in given else ends
        duration = [given["duration"]] if "duration" in given else durations[:2]
        ends += [{"duration": column} for column in duration]
    ends = ends or _named_time("end", end)
    bare = [c for c in shared if c.words == {"time"} and ends[0]]
    starts = _times("start", start, shared, given) or _times("start", bare, [], given)
    return [one | two for one, two in product(starts or _named_time("start", start + bare), ends)]


def _rival_time(readings: list[_Roles]) -> tuple[str, Column, Column] | None:
    """Two columns that are named and written alike, but give different times."""
    for other, role in product(readings[1:], ("start_time", "end_time", "duration")):
        one, two = readings[0].get(role), other.get(role)
        if not one or not two or _doubt(one)[:3] != _doubt(two)[:3]:
            continue
        if role == "duration" and not (one.determines(two) or two.determines(one)):
            return role, one, two
        if _doubt(one) == _doubt(two) and one.holds == two.holds == "moment":
            forms = {format_of(column.values[0], lambda: True) for column in (one, two)}
            if len(forms) == 1 and one.cells != two.cells:
                return role, one, two
    return None


def _is_vague(column: Column) -> bool:
    return column.vagueness == 3 or ("dock" in column.words and "station" not in column.words)


def _is_flag(column: Column) -> bool:
    return "station" not in column.words and set(column.tally) in _FLAGS


def _may_be_stations(start: Column, end: Column) -> bool:
    """A plain name is believed until the whole file is read; others must prove themselves here."""
    if max(start.vagueness, end.vagueness) == 3:
        return start.shares_values_with(end) and len(start.tally | end.tally) > 2
    if _is_vague(start) != _is_vague(end) or _is_flag(start) != _is_flag(end):
        return start.shares_values_with(end)
    return all(
        c.repeats or "station" in c.words or len(c.values) < ROWS_THAT_SHOW_A_PATTERN
        for c in (start, end)
    )


def _agrees(main: Column, other: Column) -> bool:
    """Whether `other` names the stations that `main` numbers, or the other way round."""
    if other.is_id == main.is_id or (other.vagueness == 3 and not other.is_id):
        return False
    # A new numbering may hand the old ids to other stations, and each then has two names.
    if all("station" in c.words and c.words <= _PLAIN_WORDS for c in (main, other)):
        pairs = {pair for pair in zip(main.cells, other.cells, strict=True) if all(pair)}
        most = max(len(main.tally), len(other.tally))
        return other.repeats >= main.repeats / 2 and len(pairs) <= 2 * most
    if other.is_id:
        return main.determines(other) and 2 * len(other.tally) > len(main.tally)
    # A station may be renamed or renumbered, so under a plain name one direction is enough.
    directions = main.determines(other), other.determines(main)
    return all(directions) if UNKNOWN in other.words else any(directions)


def _side_roles(side: str, main: Column, places: list[Column], given: _Roles) -> _Roles:
    roles = f"{side}_station", f"{side}_name"
    if all(role in given for role in roles):
        return {role: given[role] for role in roles}
    is_id = main.is_id and roles[1] not in given
    others = [c for c in places if c.is_id != is_id and _agrees(main, c)]
    found = {roles[not is_id]: main} | _first(roles[is_id], others)
    return {role: found[role] for role in roles if role in found}


def _station_pairs(places: dict[str, list[Column]], given: _Roles) -> list[tuple[Column, Column]]:
    """The columns that may hold the start and end stations, the likeliest first."""
    chosen = [given.get(f"{side}_station") or given.get(f"{side}_name") for side in SIDES]
    starts, ends = (
        [c] if c else places[s][:_MAX_RIVALS] for c, s in zip(chosen, SIDES, strict=True)
    )
    pairs = [(a, b) for a, b in product(starts, ends) if all(chosen) or _may_be_stations(a, b)]
    if not pairs and any(chosen):
        pairs = [(a, b) for a, b in product(starts, ends) if min(a.vagueness, b.vagueness) < 3]

    def doubt(pair: tuple[Column, Column]) -> tuple[int, ...]:
        a, b = pair
        # Of two numberings, the one with far fewer values is of districts.
        coarse = any(
            c.is_id == column.is_id
            and c.determines(column)
            and len(c.tally) > 1.2 * len(column.tally)
            for column, others in ((a, starts), (b, ends))
            for c in others
            if c.vagueness == column.vagueness and c.repeats and not _is_vague(c)
        )
        fit = not a.shares_values_with(b), a.is_id != b.is_id, coarse
        unproven = fit[0] and any(map(_is_vague, pair))
        return unproven, a.vagueness + b.vagueness, *fit, not a.is_id, "id" not in a.words

    return sorted(pairs, key=doubt)[:_MAX_CANDIDATES]


def _rival_station(pair: tuple[Column, Column], columns: list[Column]) -> Column | None:
    """A column of another pair that fits as well, and has nothing to do with this one."""
    others = [c for c in columns if c not in pair and len(c.tally) > 2][:_MAX_RIVALS]
    for rivals in combinations(others, 2):
        as_plain = sum(c.vagueness for c in rivals) <= sum(c.vagueness for c in pair)
        as_plain &= {c.side for c in rivals} == set(SIDES)
        fits = (as_plain or any(map(_is_vague, pair))) and rivals[0].shares_values_with(rivals[1])
        pairs = product(pair, rivals)
        if fits and not any(a.determines(b) or b.determines(a) or _agrees(a, b) for a, b in pairs):
            return min(rivals, key=lambda c: c.side != "start")
    return None


def trip_layouts(table: Table, overrides: Mapping[str, str]) -> list[Layout]:
    """The readings to try, in order. `missing_trip_roles` says whether the first is complete."""
    given, columns = _split(table, overrides)
    times = _time_readings(columns, given)
    unfit = MEASURES | {"time", "bike", "count", "capacity"}
    usable = [column for column in columns if not column.words & unfit and not column.holds]
    places = {side: [column for column in usable if column.side == side] for side in SIDES}
    pairs = _station_pairs(places, given)
    if not pairs:
        found = {r: c for r, c in given.items() if r.endswith(("_station", "_name"))}
        for side in SIDES:
            found |= _first(f"{side}_name", [c for c in places[side] if not c.vagueness])
        return [_positions(times[0] | (found if missing_trip_roles(found)[2:] else {}))]
    rivals = [None if set(p) & set(given.values()) else _rival_station(p, usable) for p in pairs]
    tie = ("start_station", pairs[0][0], rivals[0]) if rivals[0] else _rival_time(times)
    if tie and not missing_trip_roles(times[0])[:-2]:
        role, one, two = tie
        roles = dict.fromkeys(re.sub("^(start|end)", side, role) for side in SIDES)
        raise InputError(
            f"{table.source.name}: both {one.name!r} and {two.name!r} could be the "
            f"{role.replace('_', ' ')}. Choose with {column_flags(roles)}."
        )
    stations = [
        _side_roles("start", a, places["start"], given)
        | _side_roles("end", b, places["end"], given)
        for (a, b), rival in zip(pairs, rivals, strict=True)
        if (a, b) == pairs[0] or (a.shares_values_with(b) and not rival)
    ]
    ids: _Roles = {}
    for role, things in ID_WORDS.items():
        named = [c for c in columns if c.words & things and c.words <= things | {"id"}]
        named.sort(key=lambda c: ("id" not in c.words, c.repeats))
        ids |= _first(role, [c for c in named if c.is_id and not c.holds])
    return [_positions(when | where | ids) for where, when in product(stations, times)]


def missing_trip_roles(layout: Mapping[str, object]) -> list[str]:
    stand_ins = {"start_time": "", "end_time": "duration"}
    stand_ins |= {f"{side}_station": f"{side}_name" for side in SIDES}
    return [role for role, other in stand_ins.items() if not {role, other} & set(layout)]


def count_layout(table: Table, overrides: Mapping[str, str]) -> Layout:
    """The roles of a table of counts; empty if it is not one."""
    given, columns = _split(table, overrides)
    columns = [column for column in columns if not column.words & MEASURES]
    times = [c for c in columns if c.side != "end" and c.words & {"time", "start"}]
    times = times or [c for c in columns if c.holds in ("moment", "date")]
    roles = (_times("start", times, [], given) or _named_time("start", times))[0]
    roles = roles or _first("start_time", times)
    columns = [column for column in columns if UNKNOWN not in column.words]

    def counting(*names: str) -> list[Column]:
        return [
            c
            for c in columns
            if c.words & set(names)
            and c.words <= {*names, "count", "id", "flow", "bike", "trip"}
            # A bare "from" or "to" is a trip's station, and must not be added up.
            and (c.words - {"start", "end", "rental", "id"} or name_key(c.name) in _COUNT_NAMES)
            and c not in roles.values()
            and c.holds not in ("moment", "date")
        ]

    roles |= _first("rentals", counting("rentals") or counting("rental", "start"))
    roles |= _first("returns", counting("returns") or counting("end"))
    roles |= _first("net_flow", counting("net") or [c for c in columns if c.words == {"flow"}])
    roles |= _first("station", [c for c in columns if c.words - LABELS == {"station"}])
    roles |= {role: column for role, column in given.items() if role in COUNT_ROLES}
    complete = "net_flow" in roles or {"rentals", "returns"} <= set(roles)
    return _positions(roles) if complete and "start_time" in roles else {}
