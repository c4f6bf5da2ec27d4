"""The scenario that an entry of a config describes."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from bikeenv import InputError, RecordedDemand, Scenario, builtin_scenarios, load_scenario
from bikeenv.inputs.yaml_json import Document, parse_yaml, spelling
from bikeenv.loading import scenario_from_document, scenario_texts
from bikeenv_experiments.config.settings import ConfigFile, ScenarioEntry, Trips
from bikeenv_experiments.config.starter import benchmark_scenario

_SCENARIO_KEYS = ("capacity", "epoch_minutes", "initial_stock", "visits", "demand")


def build_scenario(entry: ScenarioEntry, file: ConfigFile) -> tuple[Scenario, list[Path]]:
    """The scenario, and the files that were read for it."""
    if entry.trips and entry.source is not None:
        raise InputError("give either `source` or `trips`, not both.")
    source, read = spelling(entry.source), list[Path]()
    if entry.trips:
        source, read = _from_trips(entry, entry.trips, file)
    elif isinstance(source, str) and source not in builtin_scenarios():
        source = file.locate(source)
        read = [source]
    changes = {key: getattr(entry, key) for key in _SCENARIO_KEYS if key in entry.model_fields_set}
    if source is None:
        scenario = _changed(None, changes, file)
    else:
        scenario = load_scenario(source)
        scenario = _changed(scenario, changes, file) if changes else scenario
    if entry.vehicle_capacity is not None:
        capacities = [entry.vehicle_capacity] * len(scenario.visit_epochs)
        scenario = replace(scenario, vehicle_capacities=capacities)
    return scenario, read


def _from_trips(
    entry: ScenarioEntry, trips: Trips, file: ConfigFile
) -> tuple[Scenario, list[Path]]:
    from bikeenv.trips import import_station, read_capacity

    def locate(name: str) -> Path:
        data = file.config.data
        path = file.locate(name) if data is None else file.locate(data) / name
        if not path.exists():
            raise InputError(f"{path} does not exist. Give its folder with --set data=FOLDER.")
        return path

    read = [locate(name) for name in trips.files]
    found = import_station(
        read,
        trips.station,
        epoch_minutes=entry.epoch_minutes or 15,
        timezone=trips.timezone,
        day_first=trips.day_first,
    )
    capacity = entry.capacity
    if capacity is None:
        if trips.stations is None:
            raise InputError("give the docks as `capacity`, or a station table as trips.stations.")
        read.append(locate(trips.stations))
        capacity = read_capacity(read[-1], found.station)
    return benchmark_scenario(f"station-{found.station}", found.counts, capacity)[0], read


def _changed(base: Scenario | None, changes: dict[str, Any], file: ConfigFile) -> Scenario:
    """Through the file format, so that its keys mean here exactly what they mean there."""
    drawn = base and base.epoch_minutes and not isinstance(base.demand, RecordedDemand)
    minutes = changes.get("epoch_minutes")
    if base and drawn and minutes not in (None, base.epoch_minutes) and "demand" not in changes:
        raise InputError(
            f"epoch_minutes: its demand is given per {base.epoch_minutes} minutes, and only "
            "recorded counts can be regrouped. Give `demand` for the new length too."
        )
    texts = scenario_texts(base, "scenario.yaml", "counts.csv") if base else {}
    data = parse_yaml(texts.pop("scenario.yaml", "{}"), "").data
    demand, own = dict(changes.get("demand") or {}), data.get("demand", {})
    if "counts" in demand:
        demand["counts"] = str(file.locate(str(demand["counts"])).absolute())
    same_kind = demand.get("kind", own.get("kind")) == own.get("kind")
    data |= {**changes, "demand": own | demand if same_kind else demand}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in texts.items():
            Path(folder, name).write_text(text)
        return scenario_from_document(Document(data, "its scenario"), Path(folder, "scenario"))
