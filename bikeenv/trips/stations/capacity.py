"""Matching the trips' stations to the rows of a station table, for their docks."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from bikeenv.errors import InputError
from bikeenv.trips.columns.columns import LABELS, MEASURES, Column
from bikeenv.trips.columns.positions import Positions
from bikeenv.trips.stations.directory import Directory, Station
from bikeenv.trips.stations.placing import Placing
from bikeenv.trips.stations.rides import Rides
from bikeenv.trips.stations.station_tables import FIX, Listing, read_listing
from bikeenv.trips.text.names import alike, name_key, name_words, tidy, unpadded_key
from bikeenv.trips.text.options import OnNote, Options, describe
from bikeenv.trips.text.vocabulary import UNKNOWN

_Rows = list[list[int]]
"""For each station, the rows of the table that it points to."""
# A key that matches nearly as many stations as the best one may be the true one.
_NEAR_TIE = 0.9
# The weight of a key whose name has an unknown word.
_UNKNOWN_KEY = 0.8
# What pandas, R and map servers call the numbers that they give to rows.
_ROW_NUMBER = re.compile(r"(?i)|unnamed: 0|index|x|[fo]id|object_?id")


class Docks:
    """A station table, matched as a whole to a system's stations.

    Attributes:
        rows: for each station, its rows in the table.
    """

    def __init__(self, listing: Listing, stations: Sequence[Station], on_note: OnNote) -> None:
        self._listing, self._stations, self._on_note = listing, stations, on_note
        unfit = MEASURES | {"time", "count", "capacity", "bike"}
        labels = [c for c in listing.columns if c.values and not c.words & unfit]
        labels = [column for column in labels if column not in listing.roles.values()]
        labels.sort(key=lambda c: (UNKNOWN in c.words, "short" in c.words, "id" not in c.words))
        self._name, self._named = self._choose_name(labels)
        support, self._key, self._numbered = self._choose_key(labels)
        self.rows = self._reconcile(key_holds=support > 0 or "station_id" in listing.roles)
        self._check_names()
        self._relisted: dict[int, str] = {}
        roles = {"station_id": self._key, "station_name": self._name} | listing.roles
        on_note(describe({listing.name: {r: c.name for r, c in roles.items() if c}}, {})[0])

    def _candidates(self, role: str, columns: list[Column]) -> list[Column]:
        return [self._listing.roles[role]] if role in self._listing.roles else columns

    def _look_up(self, column: Column, spellings: Callable[[Station], list[str]]) -> _Rows:
        cells = [(t, row) for row, cell in enumerate(column.cells) for t in cell.splitlines()]
        directory = Directory([[(text, "") for text, _ in cells]])
        rows: dict[int | None, list[int]] = {}
        for text, row in cells:
            rows.setdefault(directory.index((text, "")), []).append(row)
        found = ([i for t in spellings(s) for i in directory.with_id(t)] for s in self._stations)
        return [sorted({row for index in indices for row in rows[index]}) for indices in found]

    def _look_up_names(self, column: Column) -> _Rows:
        """If the table adds words to most names, as in "017 Old Quay", a name's words find it."""
        exact = self._look_up(column, lambda station: station.names or station.ids)
        if 2 * sum(map(bool, exact)) >= len(exact) or len(exact) == 1:
            return exact
        rows = defaultdict(set)
        for row, cell in enumerate(column.cells):
            for word in name_words(cell):
                rows[word].add(row)
        within = [[rows[word] for word in name_words(s.name)] or [set()] for s in self._stations]
        found = [sorted(set.intersection(*sets)) for sets in within]
        claims = Counter(map(tuple, found))
        found = [hits if len(hits) == 1 == claims[tuple(hits)] else [] for hits in found]
        if 2 * sum(map(bool, found)) <= len(found):
            return exact
        return [one or other for one, other in zip(exact, found, strict=True)]

    def _choose_name(self, labels: list[Column]) -> tuple[Column | None, _Rows]:
        texts = [c for c in labels if not c.is_id and "short" not in c.words]
        found = [(c, self._look_up_names(c)) for c in self._candidates("station_name", texts)]
        found = [(c, rows) for c, rows in found if any(rows) or c.vagueness < 2]
        nothing: _Rows = [[] for _ in self._stations]
        return max(found, key=lambda f: sum(map(bool, f[1])), default=(None, nothing))

    def _has_name(self, row: int, station: Station) -> bool:
        listed = self._name.cells[row].splitlines() if self._name else []
        return any(alike(one, other) for one in listed for other in station.names)

    def _support(self, key: Column, found: _Rows) -> int:
        """The stations that are found, with more for each that its row's name bears out.

        It is negative if names contradict the key more often than they bear it out.
        """
        agreement = 0
        for station, rows, named in zip(self._stations, found, self._named, strict=True):
            if rows and named:
                agreement += 1 if set(rows) & set(named) else -1
            elif rows and self._name:
                numbers = map(unpadded_key, re.findall(r"\d+", self._name.cells[rows[0]]))
                has_number = unpadded_key(key.cells[rows[0]]) in numbers
                agreement += has_number or self._has_name(rows[0], station)
        return 2 * agreement + sum(map(bool, found)) * (agreement >= 0)

    def _choose_key(self, labels: list[Column]) -> tuple[float, Column | None, _Rows]:
        keys = [c for c in labels if c.is_id or "short" in c.words]
        plain = [c for c in keys if c.words and c.words <= LABELS | {"station", "short", "dock"}]
        # One station cannot prove that a column of an unknown name is the key.
        if plain and len(self._stations) == 1:
            keys = plain
        keys = [c for c in keys if c in plain or c.repeats < 0.5]
        keys = [c for c in keys if not (plain and _ROW_NUMBER.fullmatch(c.name))]
        ranked = []
        for key in self._candidates("station_id", keys):
            found = self._look_up(key, lambda station: station.ids or station.names)
            support = self._support(key, found)
            proven = key in plain or 2 * support > min(len(found), len(key.values))
            if proven or "station_id" in self._listing.roles:
                ranked.append((support * (1 if key in plain else _UNKNOWN_KEY), key, found))
        if not ranked:
            return 0, None, [[] for _ in self._stations]
        best, key, found = max(ranked, key=lambda entry: entry[0])
        for score, other, rows in ranked:
            differ = any(a and b and a != b for a, b in zip(found, rows, strict=True))
            # A key of an unknown name is a rival if it finds as many stations.
            close = score >= best * (_NEAR_TIE if other in plain else _UNKNOWN_KEY)
            if differ and close and len(found) > 1 and not any(self._named):
                raise InputError(
                    f"{self._listing.name}: the trips' stations match both {key.name!r} and "
                    f"{other.name!r}, in different rows. Choose with --column station_id=NAME."
                )
        return best, key, found

    def _reconcile(self, key_holds: bool) -> _Rows:
        """Where id and name point to different rows, the name decides."""
        claimed = {row for rows in self._named for row in rows}
        matched = []
        for station, by_id, named in zip(self._stations, self._numbered, self._named, strict=True):
            taken = claimed if station.names else set()
            trusted = key_holds and not station.shares_id
            held = [r for r in by_id if self._has_name(r, station) or (trusted and r not in taken)]
            matched.append([row for row in by_id if row in named] or named or held)
        return matched

    def _check_names(self) -> None:
        """Small numbers match any table's ids, so ids alone prove nothing against the names."""
        pairs = [(r[0], s) for r, s in zip(self.rows, self._stations, strict=True) if r and s.names]
        if not self._key or not self._name or "station_id" in self._listing.roles or len(pairs) < 3:
            return
        agreeing = max(sum(self._has_name(*pair) for pair in pairs), sum(map(bool, self._named)))
        if agreeing < 0.1 * len(pairs):
            row, station = pairs[0]
            raise InputError(
                f"{self._listing.name}: its names do not agree with the trips': {station} is "
                f"listed as {self._name.cells[row]!r}. If {self._key.name!r} does hold the trips' "
                "ids, name it with --column station_id=NAME. Otherwise use another table."
            )

    def place(self, rides: Rides, in_trips: Positions) -> Placing:
        """Find the positions. They tell namesakes apart, and test a match that has only ids."""
        placing = Placing(self._listing, self.rows, rides, in_trips)
        self.rows, table = placing.rows, self._listing.name
        if not any(self._named) and not (self._name and any(s.names for s in self._stations)):
            if placing.fits_the_trips is None:
                self._on_note(
                    f"{table}: was matched by ids alone. Check that they are the trips' own."
                )
            elif not placing.fits_the_trips:
                self._on_note(
                    f"Warning: the positions in {table} do not fit the trips, so it may number the "
                    "stations in another way, and give them each other's docks. Use another table, "
                    "or name the column of the trips' ids with --column station_id=NAME."
                )
        return placing

    def note_matches(self, indices: Sequence[int]) -> None:
        """One line for each kind of match that was not exact, among these stations."""
        kinds: dict[str, list[str]] = {}
        for index in indices:
            station, rows, numbered = self._stations[index], self.rows[index], self._numbered[index]
            by_key = bool(rows) and rows[0] in numbered
            if not rows or not (column := self._key if by_key else self._name):
                continue
            listed = column.cells[rows[0]].splitlines()
            if numbered and not by_key:
                how = "by name, as its id points to another row"
            elif by_key and self._name and station.names and not self._has_name(rows[0], station):
                how = f"by {column.name!r}, though the table gives it another name"
            elif station.label not in listed:
                how = f"by {column.name!r}"
            else:
                continue
            kinds.setdefault(how, []).append(f"{station.label!r} was matched to {listed[0]!r}")
        for how, cases in kinds.items():
            more = f" The same holds for {len(cases) - 1:,} more." * (len(cases) > 1)
            self._on_note(f"{self._listing.name}: station {cases[0]} {how}.{more}")
        if relisted := [self._relisted[index] for index in indices if index in self._relisted]:
            more = f" The same holds for {len(relisted) - 1:,} more." * (len(relisted) > 1)
            self._on_note(f"Warning: {relisted[0]}{more}")

    def _capacities(self, index: int) -> list[int]:
        station, listing = self._stations[index].label, self._listing
        if not (rows := self.rows[index]):
            cells = (c.cells if c else [""] * len(listing.places) for c in (self._key, self._name))
            known = Directory([[(i, tidy(name)) for i, name in zip(*cells, strict=True)]])
            fault = f"{listing.name}: has no station {station!r}. {known.suggestions(station)}"
            if self._numbered[index]:
                fault = f"{listing.name}: gives the id of {station!r} to another station."
            raise InputError(f"{fault} {FIX}")
        return list(listing.docks(rows, station).values())

    def capacity_or_none(self, index: int) -> int | None:
        """For one of many stations, which a doubt about its docks must not cost its place."""
        try:
            docks = self._capacities(index) if self.rows[index] else None
        except InputError:
            return None
        if docks and len(set(docks)) > 1:
            listed = self._lists(index, docks)
            self._relisted[index] = f"{listed}, and the latest, {docks[-1]}, was taken."
        return docks[-1] if docks else None

    def _lists(self, index: int, docks: list[int]) -> str:
        listed = " and ".join(map(str, sorted(set(docks))))
        return f"{self._listing.name}: lists {self._stations[index].label!r} with {listed} docks"

    def name_of(self, index: int) -> str:
        """The trips' own, or else the table's."""
        listed = [self._name.cells[row] for row in self.rows[index]] if self._name else []
        return self._stations[index].name or tidy("".join(listed[-1:]).partition("\n")[0])

    def feed_ids(self, indices: Sequence[int]) -> list[str]:
        """Empty for a station that matches no one row of the feed, or shares it with another."""
        if not (column := self._listing.feed_ids):
            return [""] * len(indices)
        found = [{column.cells[row] for row in self.rows[index]} for index in indices]
        ids = [listed.pop() if len(listed) == 1 else "" for listed in found]
        claims = Counter(ids)
        return [feed_id if claims[feed_id] == 1 else "" for feed_id in ids]

    def sole_capacity(self, index: int) -> int:
        """The docks of the one station that is wanted, with a note on how it was matched."""
        self.note_matches([index])
        if len(set(docks := self._capacities(index))) > 1:
            raise InputError(f"{self._lists(index, docks)}. {FIX}")
        return docks[0]


def read_capacity(
    path: str | os.PathLike[str],
    station: str | int,
    *,
    name: str = "",
    encoding: str | None = None,
    on_note: OnNote | None = None,
) -> int:
    """A station's docks, from a station table or a GBFS station_information file (v1 to v3).

    With trips at hand, prefer `import_station(..., stations=path)`. It tells the table's ids from
    its short names by all the trips' stations, which one station cannot always do.

    Args:
        station: its id, short name or name.
        name: its name in the trip files, in case the table numbers stations in another way.
        on_note: is told the table's columns, and any match that is not exact, such as 030 to 30.
    """
    on_note = on_note or (lambda _: None)
    listing = read_listing(Path(path), Options(encoding=encoding), on_note)
    wanted = Station([tidy(str(station))], [tidy(name)] * bool(name_key(name)))
    return Docks(listing, [wanted], on_note).sole_capacity(0)
