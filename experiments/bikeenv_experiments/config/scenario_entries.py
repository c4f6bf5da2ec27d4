"""The scenario that an entry of a config describes."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from bikeenv import (
    InputError,
    NetworkScenario,
    generate_city,
    generate_station,
    load_scenario,
)
from bikeenv.inputs.yaml_json import Document, parse_yaml, spelling
from bikeenv.kinds import AnyScenario
from bikeenv.loading import scenario_from_document, scenario_texts
from bikeenv.scenarios import bay_area
from bikeenv.scenarios.formats import builtin_file
from bikeenv_experiments.config.settings import ConfigFile, ScenarioEntry, Trips
from bikeenv_experiments.config.starter import benchmark_demand, benchmark_scenario

_OF_ONE_STATION = ("capacity", "initial_stock", "visits")
_OF_FREE_ROUTES = ("days", "stop_minutes", "bike_minutes", "walk_metres")
_SCENARIO_KEYS = (*_OF_ONE_STATION, *_OF_FREE_ROUTES, "epoch_minutes", "vehicles", "demand")


def build_scenario(entry: ScenarioEntry, file: ConfigFile) -> tuple[AnyScenario, list[Path]]:
    """The scenario, and the files that were read for it."""
    source, read = spelling(entry.source), list[Path]()
    if isinstance(source, str):
        path = file.locate(source)
        source = builtin_file(source, path.parent) or path
        read = [path] * (source is path)
    if entry.generate is not None:
        if entry.trips or source is not None:
            raise InputError("give either `generate`, or `source` or `trips`, not both.")
        made = entry.generate
        source = generate_city(**made) if isinstance(made, dict) else generate_station(made)
    if entry.trips:
        source, files = _from_trips(entry, entry.trips, source and load_scenario(source), file)
        read += files
    changes = {key: getattr(entry, key) for key in _SCENARIO_KEYS if key in entry.model_fields_set}
    if source is None:
        scenario = _changed(None, changes, file)
    else:
        scenario = load_scenario(source)
        scenario = _changed(scenario, changes, file) if changes else scenario
    if entry.vehicle_capacity is not None:
        capacities = [entry.vehicle_capacity] * len(scenario.vehicle_capacities)
        scenario = replace(scenario, vehicle_capacities=capacities)
    if prices := entry.costs.model_dump(exclude_none=True):
        scenario = replace(scenario, costs=replace(scenario.costs, **prices))
    return scenario, read


def _from_trips(
    entry: ScenarioEntry, trips: Trips, network: AnyScenario | None, file: ConfigFile
) -> tuple[AnyScenario, list[Path]]:
    from bikeenv.trips import import_network, import_station

    is_network = isinstance(network, NetworkScenario) and trips.stations and trips.station is None
    if not is_network and (network or trips.station is None):
        raise InputError(
            "give either `source`, or `trips` with a station. Only a network takes both, and then "
            "`trips` has its files and stations."
        )
    if entry.capacity is None and not trips.stations:
        raise InputError("give the docks as `capacity`, or a station table as trips.stations.")
    data, station = file.config.data, trips.station or ""
    minutes = (network or entry).epoch_minutes or 15
    # These trips were counted already. A folder of the user's own comes first.
    counted = Trips(files=["trips.csv.gz"], stations="stations.csv", station=trips.station)
    built_in = trips == counted and data == bay_area.NAME and not file.locate(data).exists()

    def locate(name: str) -> Path:
        path = file.locate(name) if data is None else file.locate(data) / name
        if not path.exists():
            raise InputError(f"{path} does not exist. Give its folder with --set data=FOLDER.")
        return path

    read = [] if built_in else [locate(name) for name in trips.files]
    options: dict[str, Any] = {"timezone": trips.timezone, "day_first": trips.day_first}
    needs_table = trips.stations and not built_in and (network or entry.capacity is None)
    table = locate(trips.stations or "") if needs_table else None
    sources = [*read, table] if table else read
    if isinstance(network, NetworkScenario):
        ids = list(network.station_ids)
        if table is None:
            counts = bay_area.counts_of(ids, minutes)
        else:
            city = import_network(read, table, named=ids, epoch_minutes=minutes, **options)
            if city.without_docks:
                raise InputError(f"{table}: gives no docks for {city.without_docks[0]}.")
            counts = city.counts
        return replace(network, demand=benchmark_demand(counts)[0]), sources
    if built_in:
        counts, docks = bay_area.counts_of(station, minutes), bay_area.station_docks(station)
    else:
        found = import_station(read, station, epoch_minutes=minutes, stations=table, **options)
        station, counts, docks = found.station, found.counts, found.capacity or entry.capacity
    return benchmark_scenario(f"station-{station}", counts, docks)[0], sources


def _changed(base: AnyScenario | None, changes: dict[str, Any], file: ConfigFile) -> AnyScenario:
    """Through the file format, so that its keys mean here exactly what they mean there."""
    drawn = base and base.epoch_minutes and not base.demand.recorded
    minutes = changes.get("epoch_minutes")
    if base and drawn and minutes not in (None, base.epoch_minutes) and "demand" not in changes:
        raise InputError(
            f"epoch_minutes: its demand is given per {base.epoch_minutes} minutes, and only "
            "recorded counts can be regrouped. Give `demand` for the new length too."
        )
    texts = scenario_texts(base, "scenario.yaml", "counts.csv") if base else {}
    data = parse_yaml(texts.pop("scenario.yaml", "{}"), "").data
    if "stations" in data and (misfits := [key for key in _OF_ONE_STATION if key in changes]):
        raise InputError(
            f"{misfits[0]}: is a key of one station, and {data['name']} has many. Change its "
            "`stations` or `vehicles` in a scenario file."
        )
    demand, former = dict(changes.get("demand") or {}), data.get("demand", {})
    if "counts" in demand:
        demand["counts"] = str(file.locate(str(demand["counts"])).absolute())
    if isinstance(trips := demand.get("trips"), str) and file.locate(trips).is_file():
        demand["trips"] = str(file.locate(trips).absolute())
    if "vehicles" in changes:
        data.pop("routes_searched_until", None)
    same_kind = demand.get("kind", former.get("kind")) == former.get("kind")
    data |= {**changes, "demand": former | demand if same_kind else demand}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in texts.items():
            Path(folder, name).write_bytes(text.encode())
        return scenario_from_document(Document(data, "its scenario"), Path(folder, "scenario"))
