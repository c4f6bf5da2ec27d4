"""Which spellings of ids and names, across columns and files, are one station."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import islice

from bikeenv.errors import InputError
from bikeenv.trips.names import id_key, name_key, nearest, tidy, unpadded_key

Spelling = tuple[str, str]
"""A station's id and name as one row gives them. Either may be empty."""


@dataclass
class Station:
    """One station, with every spelling met, in order."""

    ids: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    known_by_name: bool = False

    @property
    def label(self) -> str:
        # Of 7406.0 and 7406 the second is the original, and of 30 and 030 the second.
        best = min(self.ids, key=lambda i: (-len(id_key(i)), len(i)), default=None)
        return best or self.names[0]

    @property
    def name(self) -> str:
        return self.names[-1] if self.names else ""

    def __str__(self) -> str:
        return f"{self.label} ({self.name})" if self.ids and self.names else self.label


class Directory:
    """The stations behind the spellings in some columns. Ids decide; names stand in for them."""

    def __init__(self, columns: Iterable[Collection[Spelling]]) -> None:
        columns = list(columns)
        self.stations: list[Station] = []
        self._padding_counts = set().union(*map(_told_apart_by_padding, columns))
        self._by_id: dict[str, int] = {}
        self._by_name: dict[str, list[int]] = defaultdict(list)
        self._by_spelling: dict[Spelling, int] = {}
        spellings = dict.fromkeys(s for column in columns for s in column if any(s))
        for spelling in sorted(spellings, key=lambda s: not s[0]):
            self._add(*spelling)

    def _key(self, station_id: str) -> str:
        key = unpadded_key(station_id)
        return id_key(station_id) if key in self._padding_counts else key

    def _add(self, station_id: str, name: str) -> None:
        namesakes = self._by_name[name_key(name)] if name else []
        new = len(self.stations)
        if station_id:
            index = self._by_id.setdefault(self._key(station_id), new)
        elif len(namesakes) == 1:
            index = namesakes[0]
        else:
            index = next((i for i in namesakes if not self.stations[i].ids), new)
        if index == new:
            self.stations.append(Station())
        station = self.stations[index]
        station.known_by_name |= not station_id
        for value, known in ((station_id, station.ids), (name, station.names)):
            if value and value not in known:
                known.append(value)
        if index not in namesakes:
            namesakes.append(index)
        self._by_spelling[station_id, name] = index

    def index(self, spelling: Spelling) -> int | None:
        """None for a blank station."""
        return self._by_spelling.get(spelling)

    def with_id(self, station_id: str) -> list[int]:
        index = self._by_id.get(self._key(station_id))
        return [] if index is None else [index]

    def with_name(self, name: str) -> list[int]:
        return self._by_name.get(name_key(name), [])

    def find(self, query: str, where: str) -> int:
        """The one station that has this id or, failing that, this name."""
        found = self.with_id(query) or self.with_name(query)
        if len(found) > 1:
            ids = ", ".join(self.stations[i].label for i in found if self.stations[i].ids)
            raise InputError(f"{where}: several stations are named {query!r}. Give an id: {ids}.")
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
            notes.append(f"The ids {' and '.join(map(repr, spellings))} were taken as one station.")
        if station.ids and station.known_by_name:
            notes.append(f"Rows with no id were matched to station {station.label} by its name.")
        namesakes = {i for name in station.names for i in self.with_name(name)} - {index}
        notes += [
            f"Station {self.stations[i]} has the same name as {station.label}, but was kept apart."
            for i in sorted(namesakes)
        ]
        return notes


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
