"""Which station of a GBFS feed each of a scenario's is. Equal ids alone do not show it, since the
trips often use short names, which may be other stations' ids in the feed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from bikeenv.errors import InputError
from bikeenv.model.distances import kilometres
from bikeenv.network.city import CityScenario
from bikeenv.trips.columns.columns import columns_of
from bikeenv.trips.columns.positions import is_on_earth, positions_in
from bikeenv.trips.stations.status_feeds import StatusFeed
from bikeenv.trips.text.names import alike, id_key, tidy, unpadded_key
from bikeenv.trips.text.options import OnNote

_Ids = list[str | None]
"""For each of the scenario's stations, its id in the feed."""
# Beyond this, it is another station that has the id now. One that keeps its name may move farther.
_MOVED_KM, _MOVED_WITH_ITS_NAME_KM = 0.25, 2
_STATIONS_THAT_SHOW_A_PATTERN = 20
_FIX = (
    "Check that it is this city's feed. If it is, give the URL of its gbfs.json, save its "
    "station_information.json beside it, or import the city again with that file as --stations."
)


def feed_ids_of(scenario: CityScenario, feed: StatusFeed, on_note: OnNote) -> _Ids:
    """None for a station that the feed lacks. A feed that does not fit is refused."""
    if feed.described:
        ids = _by_description(scenario, feed.described)
    else:
        labels = {feed_id: [feed_id] for feed_id in feed.stations}
        ids = _look_up(scenario.feed_ids or scenario.station_ids, labels)
    if 2 * (found := sum(map(bool, ids))) < len(ids):
        raise InputError(
            f"{feed.name}: does not fit {scenario.name}. It has {found:,} of its {len(ids):,} "
            f"stations, and lacks {scenario.station_label(ids.index(None))}, for example. {_FIX}"
        )
    if not (feed.described and is_on_earth(scenario.positions).any()):
        _check_docks(scenario, feed, ids)
        if not scenario.feed_ids and not feed.described:
            on_note("Stations were matched by id, and tested only against their numbers of docks.")
    return ids


def _look_up(wanted: Sequence[str], labels: dict[str, list[str]]) -> _Ids:
    """The one feed id that has each label. A label as it is written beats 30 for 030."""
    ids: _Ids = [None] * len(wanted)
    keys: tuple[Callable[[str], str], ...] = (tidy, id_key, unpadded_key)
    for key in keys:
        owners, taken = defaultdict(set), set(ids)
        for feed_id, texts in labels.items():
            for text in filter(None, texts if feed_id not in taken else ()):
                owners[key(text)].add(feed_id)
        claims = Counter(key(text) for text, found in zip(wanted, ids, strict=True) if not found)
        for at, text in enumerate(map(key, wanted)):
            if not ids[at] and len(owners[text]) == 1 == claims[text]:
                (ids[at],) = owners[text]
    sharers = Counter(ids)
    return [feed_id if sharers[feed_id] == 1 else None for feed_id in ids]


def _labels(rows: Iterable[dict[str, str]], key: str) -> dict[str, list[str]]:
    return {row["station_id"]: row.get(key, "").splitlines() for row in rows}


def _by_description(scenario: CityScenario, rows: list[dict[str, str]]) -> _Ids:
    """By the kind of label that positions or names bear out most often, and then by name."""
    cells = [[row.get("lat", ""), row.get("lon", "")] for row in rows]
    axes = sorted(columns_of(["lat", "lon"], cells), key=lambda column: column.position)
    places = dict(zip((row["station_id"] for row in rows), positions_in(axes), strict=True))
    names = _labels(rows, "name")
    called = [n or i for n, i in zip(scenario.station_names, scenario.station_ids, strict=True)]

    def borne_out(ids: _Ids) -> _Ids:
        there = np.array([places.get(feed_id or "", (np.nan, np.nan)) for feed_id in ids])
        km = np.where(is_on_earth(there), kilometres(scenario.positions, there), np.nan)
        return [i if i and is_same(at, names[i], km[at]) else None for at, i in enumerate(ids)]

    def is_same(station: int, listed: list[str], km: float) -> bool:
        if km <= _MOVED_KM or km > _MOVED_WITH_ITS_NAME_KM:
            return bool(km <= _MOVED_KM)
        is_untested = np.isnan(km) and not (scenario.station_names[station] and listed)
        return any(alike(called[station], name) for name in listed) or is_untested

    tries = [(scenario.feed_ids, "station_id")] * bool(scenario.feed_ids)
    tries += [(scenario.station_ids, key) for key in ("short_name", "stationCode", "station_id")]
    found = [borne_out(_look_up(wanted, _labels(rows, key))) for wanted, key in tries]
    by_name = borne_out(_look_up(called, names))
    best = max(*found, by_name, key=lambda ids: sum(map(bool, ids)))
    # A station that has a new id is known by its name.
    taken = set(best)
    return [i or (None if new in taken else new) for i, new in zip(best, by_name, strict=True)]


def _check_docks(scenario: CityScenario, feed: StatusFeed, ids: _Ids) -> None:
    """Stations' docks must agree better than those of any two stations do.

    Where they do not, a few that differ prove nothing: docks break, and stations are rebuilt.
    """
    counted = [
        (station, status.bikes + status.free_docks + status.others)
        for station, feed_id in enumerate(ids)
        if (status := feed.stations.get(feed_id or "")) and status.is_installed
        if feed_id not in feed.unlimited
        if status.free_docks is not None
    ]
    if len(counted) < 2:
        return
    stations, reported = np.array(counted).T
    known_docks = np.array(scenario.capacities)[stations]
    sizes, counts = np.unique(known_docks, return_counts=True)
    by_chance = np.average(np.abs(reported[:, None] - sizes).clip(max=3).mean(0), weights=counts)
    more = reported - known_docks
    if len(more) < _STATIONS_THAT_SHOW_A_PATTERN:
        differ = np.mean(more != 0) > 0.5 and (more > 0).any()
    else:
        differ = np.mean(more > 0) > 0.15 or np.median(np.abs(more)) > 2
    if differ and np.abs(more).clip(max=3).mean() > 0.7 * by_chance:
        worst = np.abs(more).argmax()
        raise InputError(
            f"{feed.name}: does not fit {scenario.name}, and seems to give its ids to other "
            f"stations. The docks differ at {(more != 0).sum():,} of {len(more):,}: "
            f"{scenario.station_label(stations[worst])} has {known_docks[worst]}, but "
            f"{reported[worst]} in the feed. {_FIX}"
        )
