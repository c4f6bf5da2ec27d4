"""One station's scenario files and problem files, and where scenarios of any kind are found."""

import os
import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeAlias, TypeVar

from pydantic import BeforeValidator, Field

from bikeenv.errors import InputError, suggest
from bikeenv.inputs.builtin_names import means_builtin
from bikeenv.inputs.schema import Settings, Text, Whole, check_version, validate
from bikeenv.inputs.yaml_json import Document, dump_yaml, read_document
from bikeenv.model.costs import costs_entry
from bikeenv.model.counts import Counts
from bikeenv.model.problem import KnownDay, Problem
from bikeenv.scenarios.clock import clock_minutes
from bikeenv.scenarios.demand_entries import demand_entry, demand_of, demand_settings
from bikeenv.scenarios.scenario import Scenario, Timetable

# Version 2 adds costs and networks. A file that needs neither is written as version 1.
SCENARIO_VERSION = PROBLEM_VERSION = 2
BUILTIN_FOLDER = Path(__file__).parent / "builtin"
NETWORK_FOLDER = BUILTIN_FOLDER / "networks"

ScenarioLike: TypeAlias = str | os.PathLike[str] | Scenario | Problem
ProblemKind = TypeVar("ProblemKind")


def _number_or_random(value: Any) -> Any:
    if not isinstance(value, str) or value.isdecimal():
        return value
    if value.lower() != "random":
        raise ValueError(f"must be a whole number or `random`, not {value!r:.60}.")
    return None


Drawn = Annotated[Whole | None, BeforeValidator(_number_or_random)]


def drawn_entry(value: int | None) -> int | str:
    return "random" if value is None else value


class Timed(Settings):
    at: Text | None = None
    epoch: Whole | None = None

    def when(self, field: str, epoch_minutes: int | None) -> tuple[int, int]:
        """The epoch, and the minutes into it."""
        if self.at is None and self.epoch is not None:
            return self.epoch, 0
        if self.at is None or self.epoch is not None:
            raise InputError(f"{field}: give either `at` (a clock time) or `epoch`.")
        minutes = clock_minutes(f"{field}.at", self.at)
        if epoch_minutes is None:
            raise InputError(f"{field}.at: a clock time needs epoch_minutes. Add it.")
        return divmod(minutes, epoch_minutes)


class _Visit(Timed):
    capacity: Whole
    load: Drawn = None


class ScenarioFile(Settings):
    version: Whole = 1
    name: Text | None = None
    epoch_minutes: Whole | None = Field(None, ge=1)
    demand: dict[str, Any]
    costs: Any = None


class _StationFile(ScenarioFile):
    capacity: Whole
    initial_stock: Drawn = None
    visits: list[_Visit]


class _ProblemFile(Settings):
    version: Whole = 1
    # Problem checks the values, and faster than pydantic where there are millions.
    capacity: Any
    initial_stock: Any
    net_flow: Any
    visit_epochs: Any = ()
    vehicle_loads: Any = ()
    vehicle_capacities: Any = ()
    costs: Any = None


def builtin_scenarios() -> list[str]:
    """The names of the built-in scenarios of one station."""
    return sorted(path.stem for path in BUILTIN_FOLDER.glob("*.yaml"))


def builtin_networks() -> list[str]:
    """The names of the built-in scenarios of many stations."""
    return sorted(path.stem for path in NETWORK_FOLDER.glob("*.yaml"))


def builtin_file(source: object, beside: Path = Path()) -> Path | None:
    """The file of a built-in name, unless the user has a file of that name in `beside`."""
    files = {path.stem: path for path in BUILTIN_FOLDER.rglob("*.yaml")}
    named = isinstance(source, str) and means_builtin(source, files, beside / source)
    return files[str(source)] if named else None


def scenario_file(source: object, beside: Path = Path()) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"scenario: must be a name, a path, a Scenario or a Problem: {source!r}.")
    if not (path := builtin_file(source, beside) or beside / source).is_file():
        advice = suggest(str(source), builtin_scenarios() + builtin_networks())
        raise InputError(f"{source}: no such scenario file or built-in scenario. {advice}")
    return path


def describes_network(document: Document) -> bool:
    return bool({"stations", "capacities"} & set(document.data)) and "capacity" not in document.data


def load_station(source: ScenarioLike) -> Scenario:
    """The scenario of a built-in name, a scenario or problem file, a Scenario or a Problem."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Problem):
        return Scenario.from_problem(source)
    if (path := builtin_file(source)) and path.parent == BUILTIN_FOLDER:
        return _builtin(path)
    if not isinstance(source, Timetable | KnownDay):
        document = read_document(path := scenario_file(source))
        if not describes_network(document):
            return station_from_document(document, path)
    raise InputError(
        "scenario: is a network of stations, but one station is needed here. "
        "The environment for networks is bikeenv/Network-v0."
    )


@cache
def _builtin(path: Path) -> Scenario:
    return load_station(path)


def station_problem(document: Document) -> Problem:
    return problem_from_document(Problem, _ProblemFile, document)


def problem_from_document(
    kind: type[ProblemKind], keys: type[Settings], document: Document
) -> ProblemKind:
    check_version(document, PROBLEM_VERSION)
    fields = dict(validate(keys, document, document.data))
    del fields["version"]
    try:
        return kind(**fields)
    except InputError as error:
        raise placed(str(error), document) from None


def placed(message: str, document: Document) -> InputError:
    """A message that starts with a field such as visits[2].at, with that field's file and line."""
    field = re.split(r"[^\w.\[\]]", message)[0]
    key = tuple(int(part) if part.isdecimal() else part for part in re.findall(r"\w+", field))
    places = [(*above, *key[:n]) for above in ((), ("demand",)) for n in range(len(key), 0, -1)]
    line = next(filter(None, map(document.lines.get, places)), None)
    return InputError(f"{document.source}{f', line {line}' if line else ''}: {message}")


def station_from_document(document: Document, path: Path) -> Scenario:
    """`path` gives the default name, and the folder of the counts."""
    if "net_flow" in document.data:
        return Scenario.from_problem(station_problem(document), path.stem)
    check_version(document, SCENARIO_VERSION)
    file = validate(_StationFile, document, document.data)
    settings = demand_settings(document, file.demand)

    def counts_in(path: Path) -> Counts:
        from bikeenv.trips import read_counts

        return read_counts(path, file.epoch_minutes)

    try:
        empty = Scenario(
            file.name or path.stem,
            file.capacity,
            demand_of(settings, path.parent, counts_in),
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


def in_file_terms(message: str, entries: str, keys: dict[str, str]) -> str:
    """With each field such as vehicle_loads[2] named as the file does: visits[2].load."""
    field = rf"\b({'|'.join(keys)})(\[\d+\])"
    return re.sub(field, lambda m: f"{entries}{m[2]}.{keys[m[1]]}", message)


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
    loads = scenario.vehicle_loads or ()
    visits = [
        ({"at": scenario.time_label(epoch)} if scenario.epoch_minutes else {"epoch": epoch})
        | {"capacity": capacity, "load": drawn_entry(load)}
        for epoch, capacity, load in zip(
            scenario.visit_epochs, scenario.vehicle_capacities, loads, strict=True
        )
    ]
    data = {
        "version": SCENARIO_VERSION if costs_entry(scenario.costs) else 1,
        "name": scenario.name,
        "capacity": scenario.capacity,
        "epoch_minutes": scenario.epoch_minutes,
        "initial_stock": drawn_entry(scenario.initial_stock),
        **costs_entry(scenario.costs),
        "visits": visits,
        "demand": demand,
    }
    return ({counts_name: counts.to_csv()} if counts else {}) | {file_name: dump_yaml(data)}
