"""A network's scenario files and problem files."""

import os
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import Field

from bikeenv.errors import InputError
from bikeenv.inputs.schema import Settings, Text, Whole, check_version, validate
from bikeenv.inputs.yaml_json import Document
from bikeenv.network.city_files import CITY_VERSION, CityFile, city_texts, in_city_file, read_city
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.route_entries import Route, route_entries, with_routes
from bikeenv.network.scenario import NetworkScenario
from bikeenv.scenarios.formats import (
    NEWEST_VERSION,
    Drawn,
    builtin_files,
    drawn_entry,
    problem_from_document,
)
from bikeenv.station.formats import problem_keys

NetworkLike: TypeAlias = str | os.PathLike[str] | NetworkScenario | NetworkProblem


class _Vehicle(Settings):
    capacity: Whole
    load: Drawn = None
    route: Route = Field(default_factory=list)


class _NetworkFile(CityFile):
    vehicles: list[_Vehicle]
    routes_searched_until: Text | None = None


_ProblemFile = problem_keys(NetworkProblem)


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
    check_version(document, NEWEST_VERSION)
    file = validate(_NetworkFile, document, document.data)
    idle = read_city(
        NetworkScenario,
        file,
        document,
        path,
        vehicle_capacities=[vehicle.capacity for vehicle in file.vehicles],
        vehicle_loads=[vehicle.load for vehicle in file.vehicles],
        routes_searched_until=file.routes_searched_until,
    )
    try:
        return with_routes(idle, [vehicle.route for vehicle in file.vehicles])
    except InputError as error:
        raise in_city_file(error, document) from None


def network_texts(scenario: NetworkScenario, file_name: str, counts_name: str) -> dict[str, str]:
    """The files that hold a scenario, by name. The scenario file comes last."""
    vehicles = (scenario.vehicle_capacities, scenario.vehicle_loads or (), route_entries(scenario))
    entries: dict[str, Any] = {
        "vehicles": [
            {"capacity": capacity, "load": drawn_entry(load), "route": route}
            for capacity, load, route in zip(*vehicles, strict=True)
        ]
    }
    if searched := scenario.routes_searched_until:
        entries["routes_searched_until"] = searched
    return city_texts(scenario, file_name, counts_name, entries, CITY_VERSION if searched else 2)
