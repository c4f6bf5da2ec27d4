"""The part of a scenario file that is about the stations and the city, in files of any kind."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from bikeenv.errors import InputError
from bikeenv.inputs.schema import Number, Settings, Text, Whole
from bikeenv.inputs.yaml_json import Document, dump_yaml
from bikeenv.model.costs import costs_entry
from bikeenv.model.distances import DEFAULT_SPEED
from bikeenv.network.city import CityScenario, CityT
from bikeenv.network.travel import with_travel_times
from bikeenv.scenarios.demand_entries import demand_entry, demand_of, demand_settings
from bikeenv.scenarios.formats import (
    NEWEST_VERSION,
    Drawn,
    ScenarioFile,
    in_file_terms,
    placed,
    travel_file_name,
)

# Version 3 adds travel minutes, speed, feed ids, the time zone and the routes' last day.
CITY_VERSION = 3
_STATIONS_WRITTEN_INLINE = 12


class _Station(Settings):
    id: Text | None = None
    name: Text = ""
    capacity: Whole
    latitude: Number | None = Field(None, ge=-90, le=90)
    longitude: Number | None = Field(None, ge=-180, le=180)
    initial_stock: Drawn = None
    feed_id: Text = ""


class CityFile(ScenarioFile):
    stations: list[_Station] = Field(min_length=1)
    travel_minutes: Any = None
    speed: Number = DEFAULT_SPEED
    timezone: Text | None = None


def read_city(
    kind: type[CityT], file: CityFile, document: Document, path: Path, **fields: Any
) -> CityT:
    """The scenario of a file's stations and demand, and of the `fields` that only its kind has.

    `path` gives the default name, and the folder of the files that it names.
    """
    settings, stations = demand_settings(document, file.demand), file.stations
    ids = [station.id or station.name or str(i) for i, station in enumerate(stations)]

    minutes = file.travel_minutes
    try:
        fields |= {
            "name": file.name or path.stem,
            "capacities": [station.capacity for station in stations],
            "demand": demand_of(settings, path.parent, file.epoch_minutes, ids),
            "initial_stocks": [station.initial_stock for station in stations],
            "epoch_minutes": file.epoch_minutes,
            "costs": file.costs,
            "station_ids": ids,
            "station_names": [station.name for station in stations],
            "positions": [(station.latitude, station.longitude) for station in stations],
            "feed_ids": [station.feed_id for station in stations],
        }
        scenario = kind(speed=file.speed, timezone=file.timezone, **fields)
        given = path.parent / minutes if isinstance(minutes, str) else minutes
        return with_travel_times(scenario, given)
    except InputError as error:
        raise in_city_file(error, document) from None


def in_city_file(error: InputError, document: Document) -> InputError:
    """A scenario's refusal, with the file's keys and line in place of the fields' names."""
    keys = {"capacities": "capacity", "initial_stocks": "initial_stock"}
    keys |= {"station_ids": "id", "feed_ids": "feed_id"}
    message = in_file_terms(str(error), "stations", keys)
    keys = {"vehicle_capacities": "capacity", "vehicle_loads": "load"}
    return placed(in_file_terms(message, "vehicles", keys), document)


def _station_entry(scenario: CityScenario, i: int) -> dict[str, Any]:
    entry: dict[str, Any] = {"id": scenario.station_ids[i]}
    if scenario.station_names[i] not in ("", entry["id"]):
        entry["name"] = scenario.station_names[i]
    entry["capacity"] = scenario.capacities[i]
    if not np.isnan(scenario.positions[i]).any():
        entry["latitude"], entry["longitude"] = scenario.positions[i].tolist()
    if (stock := (scenario.initial_stocks or ())[i]) is not None:
        entry["initial_stock"] = stock
    if scenario.feed_ids and scenario.feed_ids[i]:
        entry["feed_id"] = scenario.feed_ids[i]
    return entry


def city_texts(
    scenario: CityScenario, file_name: str, counts_name: str, entries: dict[str, Any], version: int
) -> dict[str, str]:
    """The files that hold a scenario, by name. The scenario file comes last.

    Args:
        entries: those that only its kind has, such as `vehicles`.
        version: the one that `entries` need. It is raised only if the city needs more.
    """
    texts, city = dict[str, str](), dict[str, Any]()
    own = entries.get("demand")
    demand, counts = (own, None) if own else demand_entry(scenario.demand, counts_name)
    if counts:
        from bikeenv.trips.network_counts import network_counts_csv

        texts[counts_name] = network_counts_csv(counts, scenario.station_ids)
    if scenario.timezone:
        city["timezone"] = scenario.timezone
    if scenario.speed != DEFAULT_SPEED:
        city["speed"] = scenario.speed
    if (minutes := scenario.given_minutes) is not None and len(minutes) <= _STATIONS_WRITTEN_INLINE:
        city["travel_minutes"] = minutes.tolist()
    elif minutes is not None:
        from bikeenv.trips.travel_tables import travel_csv

        city["travel_minutes"] = name = travel_file_name(counts_name)
        texts[name] = travel_csv(minutes, scenario.station_ids)
    version = NEWEST_VERSION if scenario.demand.estimated else version
    data = {
        "version": max(version, CITY_VERSION) if city or scenario.feed_ids else version,
        "name": scenario.name,
        "epoch_minutes": scenario.epoch_minutes,
        **costs_entry(scenario.costs),
        "stations": [_station_entry(scenario, i) for i in range(len(scenario.capacities))],
        **city,
        **entries,
        "demand": demand,
    }
    return texts | {file_name: dump_yaml(data)}
