"""A network's scenario files and problem files."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from pydantic import Field

from bikeenv.errors import InputError
from bikeenv.inputs.schema import Settings, Text, Whole, check_version, validate
from bikeenv.inputs.yaml_json import Document, dump_yaml
from bikeenv.model.costs import costs_entry
from bikeenv.model.counts import Counts
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.route_entries import Route, route_entries, with_routes
from bikeenv.network.scenario import NetworkScenario
from bikeenv.scenarios.demand_entries import demand_entry, demand_of, demand_settings
from bikeenv.scenarios.formats import (
    SCENARIO_VERSION,
    Drawn,
    ScenarioFile,
    builtin_files,
    drawn_entry,
    in_file_terms,
    placed,
    problem_from_document,
)

NetworkLike: TypeAlias = str | os.PathLike[str] | NetworkScenario | NetworkProblem


class _Station(Settings):
    id: Text | None = None
    name: Text = ""
    capacity: Whole
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)
    initial_stock: Drawn = None


class _Vehicle(Settings):
    capacity: Whole
    load: Drawn = None
    route: Route = Field(default_factory=list)


class _NetworkFile(ScenarioFile):
    stations: list[_Station] = Field(min_length=1)
    vehicles: list[_Vehicle]


class _ProblemFile(Settings):
    version: Whole = 2
    capacities: Any
    initial_stocks: Any
    net_flow: Any
    vehicle_capacities: Any = ()
    vehicle_loads: Any = ()
    visit_epochs: Any = ()
    visit_stations: Any = ()
    visit_vehicles: Any = ()
    costs: Any = None


def builtin_networks() -> list[str]:
    """The names of the built-in scenarios of many stations on fixed routes."""
    return sorted(builtin_files("network"))


def signs_of_a_network(document: Document) -> int:
    return len({"stations", "vehicles", "capacities", "initial_stocks"} & set(document.data))


def network_problem(document: Document) -> NetworkProblem:
    return problem_from_document(NetworkProblem, _ProblemFile, document)


def network_from_document(document: Document, path: Path) -> NetworkScenario:
    """`path` gives the default name, and the folder of the counts."""
    if "net_flow" in document.data:
        return NetworkScenario.from_problem(network_problem(document), path.stem)
    check_version(document, SCENARIO_VERSION)
    file = validate(_NetworkFile, document, document.data)
    settings, stations = demand_settings(document, file.demand), file.stations
    ids = [station.id or station.name or str(i) for i, station in enumerate(stations)]

    def counts_in(path: Path) -> Counts:
        from bikeenv.trips.network_counts import read_network_counts

        return read_network_counts(path, ids, file.epoch_minutes)

    try:
        idle = NetworkScenario(
            file.name or path.stem,
            [station.capacity for station in stations],
            demand_of(settings, path.parent, counts_in),
            [vehicle.capacity for vehicle in file.vehicles],
            initial_stocks=[station.initial_stock for station in stations],
            epoch_minutes=file.epoch_minutes,
            costs=file.costs,
            station_ids=ids,
            station_names=[station.name for station in stations],
            positions=[(station.latitude, station.longitude) for station in stations],
        )
        loaded = replace(idle, vehicle_loads=[vehicle.load for vehicle in file.vehicles])
        return with_routes(loaded, [vehicle.route for vehicle in file.vehicles])
    except InputError as error:
        keys = {"capacities": "capacity", "initial_stocks": "initial_stock", "station_ids": "id"}
        message = in_file_terms(str(error), "stations", keys)
        keys = {"vehicle_capacities": "capacity", "vehicle_loads": "load"}
        raise placed(in_file_terms(message, "vehicles", keys), document) from None


def _station_entry(scenario: NetworkScenario, i: int) -> dict[str, Any]:
    entry: dict[str, Any] = {"id": scenario.station_ids[i]}
    if scenario.station_names[i] not in ("", entry["id"]):
        entry["name"] = scenario.station_names[i]
    entry["capacity"] = scenario.capacities[i]
    if not np.isnan(scenario.positions[i]).any():
        entry["latitude"], entry["longitude"] = scenario.positions[i].tolist()
    if (stock := (scenario.initial_stocks or ())[i]) is not None:
        entry["initial_stock"] = stock
    return entry


def network_texts(scenario: NetworkScenario, file_name: str, counts_name: str) -> dict[str, str]:
    """The files that hold a scenario, by name. The scenario file comes last."""
    demand, counts = demand_entry(scenario.demand, counts_name)
    vehicles = (scenario.vehicle_capacities, scenario.vehicle_loads or (), route_entries(scenario))
    data = {
        "version": SCENARIO_VERSION,
        "name": scenario.name,
        "epoch_minutes": scenario.epoch_minutes,
        **costs_entry(scenario.costs),
        "stations": [_station_entry(scenario, i) for i in range(len(scenario.capacities))],
        "vehicles": [
            {"capacity": capacity, "load": drawn_entry(load), "route": route}
            for capacity, load, route in zip(*vehicles, strict=True)
        ],
        "demand": demand,
    }
    if not counts:
        return {file_name: dump_yaml(data)}
    from bikeenv.trips.network_counts import network_counts_csv

    return {
        counts_name: network_counts_csv(counts, scenario.station_ids),
        file_name: dump_yaml(data),
    }
