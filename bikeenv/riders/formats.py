"""The scenario files of Riders-v0. They are those of dispatch, with more keys and demands."""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from bikeenv.dispatch.formats import DispatchLike, fleet_entries, read_fleet, signs_of_dispatch
from bikeenv.errors import InputError
from bikeenv.inputs.builtin_names import means_builtin
from bikeenv.inputs.schema import Number, Settings, Text, Whole, validate
from bikeenv.inputs.yaml_json import Document
from bikeenv.kernels.riding import OUTSIDE
from bikeenv.model.trip_log import TripLog
from bikeenv.network.city_files import city_texts, in_city_file
from bikeenv.riders.scenario import RidersScenario
from bikeenv.scenarios import builtin_trips
from bikeenv.scenarios.demand import Demand
from bikeenv.scenarios.demand_entries import Splits, demand_entry
from bikeenv.scenarios.formats import NEWEST_VERSION, trips_file_name
from bikeenv.scenarios.recorded import parse_day
from bikeenv.scenarios.trip_demand import EPOCH_MINUTES, FixedTrips, RecordedTrips, SampledTrips

RidersLike: TypeAlias = DispatchLike | RidersScenario


class _Rules(Settings):
    days: Whole = 1
    bike_minutes: Number = 0
    walk_metres: Number = 0


class _Fixed(Settings):
    trips: list[tuple[Whole, Whole, Text | None, Text | None]]


class _Log(Settings):
    trips: Text
    dates: list[tuple[Text, Text]] | None = None


class _Recorded(_Log, Splits):
    pass


class _Sampled(_Log):
    until: Text | None = None


_DEMANDS: dict[str, type[Settings]] = {"trips": _Fixed, "recorded": _Recorded, "sampled": _Sampled}


def _has_trips(document: Document) -> bool:
    demand = document.data.get("demand")
    return isinstance(demand, dict) and (
        "trips" in demand or demand.get("kind") in ("trips", "sampled")
    )


def signs_of_riders(document: Document) -> int:
    """More than of any other kind, where a city's file has anything that only riders have."""
    has_own = _has_trips(document) or document.data.keys() & _Rules.model_fields.keys()
    # Dispatch needs version 4 only to mark its demand as estimated.
    is_marked = isinstance(demand := document.data.get("demand"), dict) and "estimated" in demand
    is_new = (
        signs_of_dispatch(document) and str(document.data.get("version")) == "4" and not is_marked
    )
    is_city = document.data.keys() & {"stations", "network", "generate"}
    return 9 if is_city and (has_own or is_new) else 0


def riders_from_document(document: Document, path: Path) -> RidersScenario:
    data = dict(document.data)
    rules = validate(_Rules, document, {k: data.pop(k) for k in _Rules.model_fields if k in data})
    entry = None
    if _has_trips(document):  # Trips name their stations, so the city is read first.
        entry = dict(data.pop("demand"))
        if isinstance(stations := data.get("stations"), list):
            data["demand"] = {"kind": "fixed", "net_flow": [[0]] * len(stations)}
            data["epoch_minutes"] = data.get("epoch_minutes") or EPOCH_MINUTES
    city = read_fleet(RidersScenario, replace(document, data=data), path, **dict(rules))
    if entry is None:
        return city
    if (kind := str(entry.pop("kind", ""))) not in _DEMANDS:
        raise document.error(
            ("demand", "kind"), f"with `trips`, it is one of {', '.join(_DEMANDS)}."
        )
    settings = validate(_DEMANDS[kind], document, entry, ("demand",))
    try:
        return replace(city, demand=_demand(settings, city, path.parent))
    except InputError as error:
        raise in_city_file(error, document) from None


def _demand(settings: Any, city: RidersScenario, folder: Path) -> Demand:
    fields: dict[str, Any] = dict(settings) | {"epoch_minutes": city.epoch_minutes}
    if isinstance(settings, _Fixed):
        fields["trips"] = [
            [start, end, *(s if s is None else city.find_station(s, f"trips[{i}]") for s in ends)]
            for i, (start, end, *ends) in enumerate(settings.trips)
        ]
        return FixedTrips(stations=len(city.capacities), **fields)
    name, spans, dates = fields.pop("trips"), fields.pop("dates"), None
    if spans:
        ends = [[parse_day("dates", day) for day in span] for span in spans]
        if any(last < first for first, last in ends):
            raise InputError("dates: a span must not end before it starts.")
        dates = np.concatenate([np.arange(first, last + 1) for first, last in ends])
    if means_builtin(name, builtin_trips.NAMES, folder / name):
        log = builtin_trips.builtin_log(name, tuple(city.station_ids))
        log = log if dates is None else log.on(np.intersect1d(dates, log.dates))
    else:
        from bikeenv.trips.trip_logs import read_trips

        log = read_trips(folder / name, city.station_ids, dates)
    return (SampledTrips if isinstance(settings, _Sampled) else RecordedTrips)(log, **fields)


def riders_texts(scenario: RidersScenario, file_name: str, counts_name: str) -> dict[str, str]:
    """The files that hold a scenario, by name. The scenario file comes last."""
    entries = {name: getattr(scenario, name) for name in _Rules.model_fields} | fleet_entries(
        scenario
    )
    texts, ids = dict[str, str](), scenario.station_ids

    def named(log: TripLog) -> dict[str, Any]:
        if name := builtin_trips.builtin_name(log, ids):
            return {"trips": name}
        from bikeenv.trips.trip_logs import trips_csv

        texts[name := trips_file_name(counts_name)] = trips_csv(log, ids)
        spans = np.split(log.dates, np.flatnonzero(np.diff(log.dates).astype(int) > 1) + 1)
        return {"trips": name, "dates": [[str(span[0]), str(span[-1])] for span in spans]}

    match demand := scenario.demand:
        case FixedTrips():
            trips = [
                [start, end, *(None if s == OUTSIDE else ids[s] for s in ends)]
                for start, end, *ends in demand.trips.tolist()
            ]
            entries["demand"] = {"kind": "trips", "trips": trips}
        case SampledTrips():
            entries["demand"] = {"kind": "sampled", **named(demand.log), "until": str(demand.until)}
        case RecordedTrips():
            entry = demand_entry(demand, "")[0]
            del entry["counts"]
            entries["demand"] = {"kind": "recorded", **named(demand.log)} | entry
    return texts | city_texts(scenario, file_name, counts_name, entries, NEWEST_VERSION)
