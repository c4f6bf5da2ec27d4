"""One station's scenario files and problem files."""

import inspect
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import create_model

from bikeenv.errors import InputError
from bikeenv.inputs.schema import Settings, Whole, check_version, validate
from bikeenv.inputs.yaml_json import Document, dump_yaml, read_document
from bikeenv.model.costs import costs_entry
from bikeenv.model.problem import BaseProblem, Problem
from bikeenv.scenarios.demand_entries import demand_entry, demand_of, demand_settings
from bikeenv.scenarios.formats import (
    NEWEST_VERSION,
    SCENARIO_VERSION,
    Drawn,
    ScenarioFile,
    Timed,
    builtin_files,
    drawn_entry,
    in_file_terms,
    placed,
    problem_from_document,
    scenario_file,
)
from bikeenv.scenarios.scenario import BaseScenario
from bikeenv.station.scenario import Scenario

ScenarioLike: TypeAlias = str | os.PathLike[str] | Scenario | Problem


class _Visit(Timed):
    capacity: Whole
    load: Drawn = None


class _StationFile(ScenarioFile):
    capacity: Whole
    initial_stock: Drawn = None
    visits: list[_Visit]


def problem_keys(kind: type[BaseProblem]) -> type[Settings]:
    """A problem file holds a version, and the arguments of the problem's class."""
    # The class checks the values, and faster than pydantic where there are millions.
    arguments = inspect.signature(kind).parameters.values()
    keys: Any = {a.name: (Any, ... if a.default is a.empty else a.default) for a in arguments}
    return create_model("ProblemFile", __base__=Settings, version=(Whole, 1), **keys)


_ProblemFile = problem_keys(Problem)


def builtin_scenarios() -> list[str]:
    """The names of the built-in scenarios of one station."""
    return sorted(builtin_files("station"))


def signs_of_a_station(document: Document) -> int:
    return len({"capacity", "initial_stock", "visits"} & set(document.data))


def load_station(source: ScenarioLike) -> Scenario:
    """For a Batch, which is made below the layer that knows every kind of scenario."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Problem):
        return Scenario.from_problem(source)
    if not isinstance(source, BaseScenario | BaseProblem):
        document = read_document(path := scenario_file(source))
        if signs_of_a_station(document):
            return station_from_document(document, path)
    raise InputError("scenario: is not one station, which is needed here.")


def station_problem(document: Document) -> Problem:
    return problem_from_document(Problem, _ProblemFile, document)


def station_from_document(document: Document, path: Path) -> Scenario:
    """`path` gives the default name, and the folder of the counts."""
    if "net_flow" in document.data:
        return Scenario.from_problem(station_problem(document), path.stem)
    check_version(document, NEWEST_VERSION)
    file = validate(_StationFile, document, document.data)
    settings = demand_settings(document, file.demand)

    try:
        empty = Scenario(
            file.name or path.stem,
            file.capacity,
            demand_of(settings, path.parent, file.epoch_minutes),
            visit_epochs=[],
            vehicle_capacities=[],
            initial_stock=file.initial_stock,
            epoch_minutes=file.epoch_minutes,
            costs=file.costs,
        )
        return replace(
            empty,
            visit_epochs=_epochs(file.visits, empty),
            vehicle_capacities=[visit.capacity for visit in file.visits],
            vehicle_loads=[visit.load for visit in file.visits],
        )
    except InputError as error:
        terms = {"visit_epochs": "epoch", "vehicle_loads": "load", "vehicle_capacities": "capacity"}
        raise placed(in_file_terms(str(error), "visits", terms), document) from None


def _epochs(visits: list[_Visit], scenario: Scenario) -> list[int]:
    epochs: list[int] = []
    for i, visit in enumerate(visits):
        epoch, rest = visit.when(f"visits[{i}]", scenario.epoch_minutes)
        if rest:
            raise InputError(
                f"visits[{i}].at: no {scenario.epoch_minutes}-minute epoch starts at {visit.at}. "
                "Round it."
            )
        if epochs and epoch == epochs[-1]:
            raise InputError(
                f"visits[{i}]: this is a second visit at {scenario.time_label(epoch)}. Merge the "
                "two into one, with the sum of their capacities and of their loads."
            )
        if epochs and epoch < epochs[-1]:
            raise InputError(
                f"visits[{i}]: {scenario.time_label(epoch)} is listed after "
                f"{scenario.time_label(epochs[-1])}. List the visits in order of time."
            )
        epochs.append(epoch)
    return epochs


def station_texts(scenario: Scenario, file_name: str, counts_name: str) -> dict[str, str]:
    """The files that hold a scenario, by name. The scenario file comes last."""
    demand, counts = demand_entry(scenario.demand, counts_name)
    vehicles = (scenario.visit_epochs, scenario.vehicle_capacities, scenario.vehicle_loads or ())
    visits = [
        ({"at": scenario.time_label(epoch)} if scenario.epoch_minutes else {"epoch": epoch})
        | {"capacity": capacity, "load": drawn_entry(load)}
        for epoch, capacity, load in zip(*vehicles, strict=True)
    ]
    needed = SCENARIO_VERSION if costs_entry(scenario.costs) else 1
    data = {
        "version": NEWEST_VERSION if scenario.demand.estimated else needed,
        "name": scenario.name,
        "capacity": scenario.capacity,
        "epoch_minutes": scenario.epoch_minutes,
        "initial_stock": drawn_entry(scenario.initial_stock),
        **costs_entry(scenario.costs),
        "visits": visits,
        "demand": demand,
    }
    return ({counts_name: counts.to_csv()} if counts else {}) | {file_name: dump_yaml(data)}
