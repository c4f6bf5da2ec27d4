"""The scenario files of dispatch."""

import os
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from pydantic import Field

from bikeenv.dispatch.generator import generate_city
from bikeenv.dispatch.scenario import STOP_MINUTES, DispatchScenario, check_size, shift_label
from bikeenv.errors import InputError
from bikeenv.inputs.schema import Number, Settings, Text, Whole, check_version, validate
from bikeenv.inputs.yaml_json import Document, read_document
from bikeenv.network.city import CityScenario
from bikeenv.network.city_files import CITY_VERSION, CityFile, city_texts, in_city_file, read_city
from bikeenv.network.formats import network_from_document, signs_of_a_network
from bikeenv.network.scenario import NetworkScenario
from bikeenv.scenarios.formats import (
    NEWEST_VERSION,
    Drawn,
    builtin_file,
    drawn_entry,
    in_file_terms,
)

DispatchLike: TypeAlias = str | os.PathLike[str] | DispatchScenario | NetworkScenario
FleetT = TypeVar("FleetT", bound=DispatchScenario)


class _Van(Settings):
    capacity: Whole
    load: Drawn = None
    start: Text
    shift: Text


class _Vans(Settings):
    vehicles: list[_Van]
    stop_minutes: Number = STOP_MINUTES


class _DispatchFile(CityFile, _Vans):
    pass


class _Named(Settings):
    version: Whole = CITY_VERSION
    name: Text | None = None


class _VansInNetwork(_Named, _Vans):
    """The stations, demand and prices are those of a network's file or built-in name."""

    network: Text


class CitySize(Settings):
    """The arguments of `generate_city`."""

    seed: Whole = Field(ge=0)
    stations: Whole
    vehicles: Whole


class _GeneratedFile(_Named):
    generate: CitySize
    stop_minutes: Number = STOP_MINUTES


def _keys_of_vans(document: Document) -> list[set[str]]:
    vans = document.data.get("vehicles")
    return [set(van) for van in vans if isinstance(van, dict)] if isinstance(vans, list) else []


def signs_of_dispatch(document: Document) -> int:
    """One more than of a network, where the file has anything that only dispatch has."""
    keys = set(document.data).union(*_keys_of_vans(document))
    signs = keys & {"shift", "start", "stop_minutes", "network", "generate"}
    return signs_of_a_network(document) + 1 if signs else 0


def dispatch_from_document(document: Document, path: Path) -> DispatchScenario:
    return read_fleet(DispatchScenario, document, path)


def read_fleet(kind: type[FleetT], document: Document, path: Path, **fields: Any) -> FleetT:
    """`path` gives the default name and the folder of other files. `fields` are the kind's own."""
    check_version(document, NEWEST_VERSION)
    for i, keys in enumerate(_keys_of_vans(document)):
        if "route" in keys:
            raise document.error(
                ("vehicles", i, "route"),
                "routes cannot be mixed with shifts. Give every van a route, for a network, or "
                "else give each a start and a shift, for dispatch, which alone has stop_minutes.",
            )
    if "generate" in document.data:
        named = validate(_GeneratedFile, document, document.data)
        fields |= {"name": named.name or path.stem, "stop_minutes": named.stop_minutes}
        return kind(**generate_city(**dict(named.generate)).fleet_fields() | fields)
    file: Any = validate(
        _VansInNetwork if "network" in document.data else _DispatchFile, document, document.data
    )
    if isinstance(file, _VansInNetwork):
        city = _network_called(file.network, document, path.parent)
    else:
        try:
            check_size(len(file.stations), len(file.vehicles))
        except InputError as error:
            raise in_city_file(error, document) from None
        city = read_city(NetworkScenario, file, document, path)
    try:
        return _with_vans(kind, city, file, fields | {"name": file.name or path.stem})
    except InputError as error:
        keys_in_file = {"vehicle_shifts": "shift", "vehicle_starts": "start"}
        in_terms = InputError(in_file_terms(str(error), "vehicles", keys_in_file))
        raise in_city_file(in_terms, document) from None


def _network_called(name: str, document: Document, folder: Path) -> NetworkScenario:
    if not (path := builtin_file(name, folder) or folder / name).is_file():
        raise document.error(("network",), f"{name!r} is neither a file nor a built-in network.")
    named = read_document(path)
    if not 0 == signs_of_dispatch(named) < signs_of_a_network(named):
        raise document.error(("network",), f"{name!r} is not a network with routes.")
    return network_from_document(named, path)


def _with_vans(kind: type[FleetT], city: CityScenario, file: _Vans, own: dict[str, Any]) -> FleetT:
    vans, fields = file.vehicles, city.city_fields() | own
    starts = [city.find_station(van.start, f"vehicle_starts[{i}]") for i, van in enumerate(vans)]
    return kind(
        vehicle_capacities=[van.capacity for van in vans],
        vehicle_starts=starts,
        vehicle_shifts=[van.shift for van in vans],
        vehicle_loads=[van.load for van in vans],
        stop_minutes=file.stop_minutes,
        **fields,
    )


def no_problem(document: Document) -> Any:
    raise InputError(f"{document.source}: is a dispatch scenario, whose stops are not fixed.")


def dispatch_texts(scenario: DispatchScenario, file_name: str, counts_name: str) -> dict[str, str]:
    """The files that hold a scenario, by name. The scenario file comes last."""
    return city_texts(scenario, file_name, counts_name, fleet_entries(scenario), CITY_VERSION)


def fleet_entries(scenario: DispatchScenario) -> dict[str, Any]:
    vans = [
        {
            "capacity": capacity,
            "load": drawn_entry((scenario.vehicle_loads or ())[i]),
            "start": scenario.station_ids[scenario.vehicle_starts[i]],
            "shift": shift_label(scenario.vehicle_shifts[i]),
        }
        for i, capacity in enumerate(scenario.vehicle_capacities)
    ]
    return {"stop_minutes": scenario.stop_minutes, "vehicles": vans}
