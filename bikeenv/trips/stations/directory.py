"""Which spellings of ids and names, across columns and files, are one station."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import islice

from bikeenv.errors import InputError
from bikeenv.trips.stations.identity import FindUses, Spelling, group_spellings
from bikeenv.trips.text.names import id_key, name_key, nearest, tidy, unpadded_key


@dataclass
class Station:
    """One station, with every spelling met, in order."""

    ids: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    known_by_name: bool = False
    shares_id: bool = False
    shares_name: bool = False

    @property
    def label(self) -> str:
        """What tells it from all others: its latest id or, if that does not, its name."""
        if self.shares_id and self.shares_name:
            return f"{self.name} #{self.ids[-1]}"
        if not self.ids or self.shares_id:
            return self.names[-1]
        latest = [i for i in self.ids if unpadded_key(i) == unpadded_key(self.ids[-1])]
        # Of 7406.0 and 7406 the second is the original, and of 30 and 030 the second.
        return min(latest, key=lambda i: (-len(id_key(i)), len(i)))

    @property
    def name(self) -> str:
        return self.names[-1] if self.names else ""

    @property
    def is_renumbered(self) -> bool:
        return len(set(map(unpadded_key, self.ids))) > 1

    def __str__(self) -> str:
        return f"{self.label} ({self.name})" if self.name not in self.label else self.label


class Directory:
    """The stations behind the spellings in some columns. Ids decide; names stand in for them.

    With `find_uses`, the times of the trips can overrule the ids.
    """

    def __init__(
        self, columns: Iterable[Collection[Spelling]], find_uses: FindUses = lambda _: {}
    ) -> None:
        columns = list(columns)
        self.stations: list[Station] = []
        self._padding_counts = set().union(*map(_told_apart_by_padding, columns))
        self._by_id: dict[str, list[int]] = defaultdict(list)
        self._by_name: dict[str, list[int]] = defaultdict(list)
        self._by_spelling: dict[Spelling, int] = {}
        spellings = dict.fromkeys(s for column in columns for s in column if any(s))
        # A name that only repeats the id is no name.
        keys = {s: self._key(s[0]) for s in spellings if all(s) and id_key(s[0]) != id_key(s[1])}
        order = {spelling: at for at, spelling in enumerate(keys)}
        for group in group_spellings(keys, find_uses):
            index = len(self.stations)
            for spelling in sorted(group, key=order.__getitem__):
                self._add(index, spelling, *spelling)
        for indices in self._by_id.values():
            for index in indices:
                self.stations[index].shares_id |= len(indices) > 1
        for spelling in sorted((s for s in spellings if s not in keys), key=lambda s: not s[0]):
            self._add_half(spelling)
        for station in self.stations:
            station.shares_name = len(self.with_name(station.name)) > 1

    def _key(self, station_id: str) -> str:
        key = unpadded_key(station_id)
        return id_key(station_id) if key in self._padding_counts else key

    def _add_half(self, spelling: Spelling) -> None:
        """An id or a name alone, which may also stand in the other's column."""
        station_id, name = spelling
        new = len(self.stations)
        if station_id:
            found = self.with_id(station_id)
            if not found and len(named := self.with_name(station_id)) == 1:
                self._add(named[0], spelling, "", station_id)
            elif len(found) < 2:  # Otherwise nothing tells which station is meant.
                self._add(found[0] if found else new, spelling, station_id, "")
        elif not (found := self.with_name(name)) and len(numbered := self.with_id(name)) == 1:
            self._add(numbered[0], spelling, name, "")
        else:
            found = found if len(found) == 1 else [i for i in found if not self.stations[i].ids]
            self._add(found[0] if found else new, spelling, "", name)

    def _add(self, index: int, spelling: Spelling, station_id: str, name: str) -> None:
        if index == len(self.stations):
            self.stations.append(Station())
        station = self.stations[index]
        station.known_by_name |= not station_id
        for value, known, indices, key in (
            (station_id, station.ids, self._by_id, self._key),
            (name, station.names, self._by_name, name_key),
        ):
            if value and value not in known:
                known.append(value)
                if index not in (sharers := indices[key(value)]):
                    sharers.append(index)
        self._by_spelling[spelling] = index

    def index(self, spelling: Spelling) -> int | None:
        """None for a blank station."""
        return self._by_spelling.get(spelling)

    def with_id(self, station_id: str) -> list[int]:
        return self._by_id.get(self._key(station_id), [])

    def with_name(self, name: str) -> list[int]:
        return self._by_name.get(name_key(name), [])

    def find(self, query: str, where: str) -> int:
        """The one station that has this id or, failing that, this name."""
        found = self.with_id(query) or self.with_name(query)
        found = found or [i for i, station in enumerate(self.stations) if station.label == query]
        if len(found) > 1:
            labels = [self.stations[i].label for i in found[:10] if self.stations[i].ids]
            fault = f"are named {query!r}. Give an id: {', '.join(labels)}"
            if self.with_id(query):
                fault = f"use the id {query!r}. Give a name: {' or '.join(map(repr, labels))}"
            raise InputError(f"{where}: several stations {fault}.")
        if not found:
            raise InputError(f"{where}: has no station {query!r}. {self.suggestions(query)}")
        return found[0]

    def suggestions(self, query: str) -> str:
        known = {str(station): station.ids + station.names for station in self.stations}
        if close := nearest(tidy(query), known):
            return f"Did you mean {' or '.join(close)}?"
        return f"Its stations include {', '.join(islice(known, 5)) or 'none'}."

    def matches(self, index: int, query: str) -> list[str]:
        """Notes on every judgement that went into this station."""
        station, notes = self.stations[index], []
        spellings = dict.fromkeys(([query] if self.with_id(query) else []) + station.ids)
        if len(spellings) > 1:
            why = ", as they have one name and never overlap in time" * station.is_renumbered
            ids = " and ".join(map(repr, spellings))
            notes.append(f"The ids {ids} were taken as one station{why}.")
        if len(set(map(name_key, station.names))) > 1:
            names = " and ".join(map(repr, station.names[:10]))
            notes.append(f"The names {names} were taken as one station.")
        if station.shares_id:
            notes.append(
                f"{station.label} shares an id with another station, and was kept apart by its "
                "name. Rows with that id and no name count as having a blank station."
            )
        if station.ids and station.known_by_name:
            notes.append(f"Rows with no id were matched to station {station.label} by its name.")
        namesakes = {i for name in station.names for i in self.with_name(name)} - {index}
        notes += [
            f"Station {self.stations[i]} has the same name as {station.label}, but was kept apart."
            for i in sorted(namesakes)
        ]
        return notes

    def summary(self, indices: Iterable[int]) -> list[str]:
        """In place of `matches` for many stations: a note on each kind of judgement."""
        stations = [self.stations[index] for index in indices]
        kinds = {
            "were joined from several ids": [s for s in stations if len(s.ids) > 1],
            "share an id, and were kept apart by name": [s for s in stations if s.shares_id],
        }
        return [
            f"{len(found):,} station(s) {what}, such as {found[0]}: {', '.join(found[0].ids)}."
            for what, found in kinds.items()
            if found
        ]


def _told_apart_by_padding(column: Collection[Spelling]) -> set[str]:
    """One column that has both 030 and 30 means two stations, unless they share a name."""
    names: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for station_id, name in column:
        names[unpadded_key(station_id)][id_key(station_id)].add(name_key(name))
    return {
        key
        for key, paddings in names.items()
        if len(paddings) > 1 and not set.intersection(*paddings.values()) - {""}
    }
