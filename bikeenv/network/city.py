"""What every scenario of many stations has: the stations, and the drives between them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bikeenv.episodes.wording import printable
from bikeenv.errors import InputError, suggest
from bikeenv.inputs.checks import check_timezone, holds_bool
from bikeenv.model.distances import DEFAULT_SPEED, drive_minutes
from bikeenv.scenarios.scenario import BaseScenario

Minutes = NDArray[np.float64]

# Longer drives, infinite ones too, are cut to this, so that they can be counted in whole minutes.
NEVER = 1e6


class _Stations(BaseScenario):
    """The fields that each kind declares for itself, so that it can choose their order."""

    if TYPE_CHECKING:
        capacities: Sequence[int]
        initial_stocks: Sequence[int | None] | None
        station_ids: Sequence[str]
        station_names: Sequence[str]
        positions: Any


@dataclass(frozen=True, eq=False, kw_only=True)
class CityScenario(_Stations):
    """A subclass calls `_settle_city`, and is decorated with `takes_travel_minutes`.

    Args:
        given_minutes: the `travel_minutes` that were given, if any. Keeping them apart lets
            `dataclasses.replace` carry them over, but not those that the positions gave.
        speed: in km/h, for travel minutes that come from the positions.
        feed_ids: [stations], their ids in the operator's GBFS feed; empty where not known.
        timezone: the city's, such as "Europe/Oslo".
    """

    given_minutes: Any = field(default=None, repr=False)
    speed: float = DEFAULT_SPEED
    feed_ids: Sequence[str] = ()
    timezone: str | None = None

    def _settle_city(self, stations: int) -> None:
        """Replace what describes the stations by its checked values, but for docks and stocks."""
        if isinstance(self.speed, bool) or not 0 < self.speed <= 1000:
            raise InputError(f"speed: must be above 0 and at most 1,000 km/h, not {self.speed}.")
        check_timezone("timezone", self.timezone)
        feed_ids = _texts("feed_ids", [i or "" for i in self.feed_ids], [""] * stations)
        vars(self).update(
            station_ids=_texts("station_ids", self.station_ids, list(range(stations))),
            station_names=_texts("station_names", self.station_names, [""] * stations),
            positions=_positions(self.positions, stations),
            given_minutes=_minutes(self.given_minutes, stations),
            feed_ids=feed_ids if any(feed_ids) else (),
            speed=float(self.speed),
        )
        for name in ("station_ids", "feed_ids"):
            firsts: dict[str, int] = {}
            for i, text in enumerate(getattr(self, name)):
                if firsts.setdefault(text, i) != i and (text or name == "station_ids"):
                    raise InputError(f"{name}[{i}]: {text!r} is used twice. Give each its own.")

    @cached_property
    def travel_minutes(self) -> Minutes:
        """[from, to], read-only: as given, or else from the positions.

        A station without a position then gets the median drive between the others.
        """
        given = self.given_minutes
        minutes: Minutes = drive_minutes(self.positions, self.speed) if given is None else given
        minutes.flags.writeable = False
        return minutes

    def station_label(self, station: int) -> str:
        """Its id and its name."""
        station_id, name = self.station_ids[station], self.station_names[station]
        return printable(station_id if name in ("", station_id) else f"{station_id} {name}")

    @cached_property
    def _spellings(self) -> dict[str, list[int]]:
        """The stations that each text may mean. An id comes before a name."""
        ids: dict[str, list[int]] = {}
        names: dict[str, list[int]] = {}
        for i, (text, name) in enumerate(zip(self.station_ids, self.station_names, strict=True)):
            ids.setdefault(_loosely(text), []).append(i)
            names.setdefault(_loosely(name), []).append(i)
        names.pop("", None)
        return names | ids | {text: [i] for i, text in enumerate(self.station_ids)}

    def stations_called(self, text: str) -> list[int]:
        """The numbers of the stations with this id or name, whatever the case and spacing."""
        return self._spellings.get(text) or self._spellings.get(_loosely(text), [])

    def find_station(self, text: str, field: str = "station") -> int:
        """The number of the one station with this id or name."""
        found = self.stations_called(text)
        if len(found) > 1:
            ids = " or ".join(self.station_ids[i] for i in found[:5])
            raise InputError(f"{field}: several stations are called {text!r}. Use an id: {ids}.")
        if not found:
            known = list(dict.fromkeys([*self.station_ids, *filter(None, self.station_names)]))
            raise InputError(f"{field}: there is no station {text!r}. {suggest(text, known)}")
        return found[0]

    def search_station(self, text: str, field: str = "station") -> int:
        """Like `find_station`, but a part of one station's name will do, with or without accents.

        A number is never cut, so that a mistyped id 42 does not find "421 Mill Road".
        """
        if self.stations_called(text) or not (part := _plainly(text)):
            return self.find_station(text, field)
        first, last = (r"(?<!\d)" * part[0].isdigit(), r"(?!\d)" * part[-1].isdigit())
        pattern = re.compile(first + re.escape(part) + last)
        # Some cities have their names as ids.
        ids = (i if any(map(str.isalpha, i)) else "" for i in self.station_ids)
        names = (name or i for name, i in zip(self.station_names, ids, strict=True))
        found = [at for at, name in enumerate(names) if pattern.search(_plainly(name))]
        if len(found) > 1:
            listed = "; ".join(map(self.station_label, found[:10])) + "; ..." * (len(found) > 10)
            raise InputError(
                f"{field}: {text!r} is part of {len(found):,} stations' names: {listed}. "
                "Give more of the name, or an id."
            )
        return found[0] if found else self.find_station(text, field)

    def city_fields(self) -> dict[str, Any]:
        """The arguments that give a scenario of any kind these stations, demand and prices."""
        names = """name capacities demand initial_stocks epoch_minutes costs station_ids
            station_names positions given_minutes speed feed_ids timezone"""
        return {name: getattr(self, name) for name in names.split()}


# Letters that are not another one with an accent.
_TYPED = str.maketrans("øłđð\u0131", "olddi", "'\u2019") | str.maketrans({"æ": "ae", "œ": "oe"})
CityT = TypeVar("CityT", bound=CityScenario)


def takes_travel_minutes(cls: type[CityT]) -> type[CityT]:
    """Lets the dataclass and `replace` take `travel_minutes`. Were it a field, every `replace`
    would work out the whole matrix, and hand it on although the positions had changed."""
    init = cls.__init__

    @wraps(init)
    def with_minutes(self: CityT, *args: Any, **fields: Any) -> None:
        if "travel_minutes" in fields:
            fields["given_minutes"] = fields.pop("travel_minutes")
        init(self, *args, **fields)

    cls.__init__ = with_minutes  # type: ignore[assignment, method-assign]
    return cls


def _loosely(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _plainly(text: str) -> str:
    """As it is typed on an English keyboard, without the marks between its words."""
    letters = unicodedata.normalize("NFD", _loosely(text)).translate(_TYPED)
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.sub(r"[,-]|\.(?!\d)", " ", plain).split())


def _texts(field: str, values: Sequence[Any], default: list[Any]) -> tuple[str, ...]:
    if len(values) not in (0, len(default)):
        raise InputError(f"{field}: give one for each of the {len(default)} stations.")
    return tuple(map(str, values if len(values) else default))


def _numbers(values: Any) -> NDArray[np.float64]:
    """A copy of a table of numbers. It is empty for anything else, as for one that holds True."""
    try:
        return np.empty(0) if holds_bool(values) else np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        return np.empty(0)


def _positions(values: Any, stations: int) -> NDArray[np.float64]:
    positions = np.full((stations, 2), np.nan) if values is None else _numbers(values)
    if positions.shape != (stations, 2):
        raise InputError(
            f"positions: give a latitude and a longitude for {stations} stations, as numbers."
        )
    if (bad := (np.abs(positions) > (90, 180)).any(axis=1)).any():
        i = bad.argmax()
        raise InputError(f"positions[{i}]: {positions[i].tolist()} is no latitude and longitude.")
    positions.flags.writeable = False
    return positions


def _minutes(values: Any, stations: int) -> Minutes | None:
    if values is None:
        return None
    minutes = _numbers(values)
    if minutes.shape != (stations, stations) or not (minutes >= 0).all():
        raise InputError(
            f"travel_minutes: give {stations} x {stations} numbers of minutes, none negative."
        )
    np.fill_diagonal(minutes, 0)
    minutes.clip(max=NEVER, out=minutes).flags.writeable = False
    return minutes
