"""Scenario files and problem files, and the built-in scenarios."""

import os
import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, Field

from bikeenv.errors import InputError, suggest
from bikeenv.inputs.files import refuse_existing, write_atomically
from bikeenv.inputs.schema import Settings, Text, Whole, check_version, import_named, validate
from bikeenv.inputs.yaml_json import Document, dump_yaml, read_document
from bikeenv.model.costs import costs_entry
from bikeenv.model.counts import Counts
from bikeenv.model.problem import Problem
from bikeenv.scenarios.demand import Demand, FixedDemand, GeneratedDemand, PoissonDemand
from bikeenv.scenarios.recorded import FORECAST_DAYS, WEEKDAYS, RecordedDemand
from bikeenv.scenarios.scenario import Scenario, known_problem

# Version 2 adds costs and networks. A file that needs neither is written as version 1.
SCENARIO_VERSION = PROBLEM_VERSION = 2
BUILTIN_FOLDER = Path(__file__).parent / "builtin"

ScenarioLike: TypeAlias = str | os.PathLike[str] | Scenario | Problem


def _number_or_random(value: Any) -> Any:
    if not isinstance(value, str) or value.isdecimal():
        return value
    if value.lower() != "random":
        raise ValueError(f"must be a whole number or `random`, not {value!r:.60}.")
    return None


Drawn = Annotated[Whole | None, BeforeValidator(_number_or_random)]


class _Visit(Settings):
    at: Text | None = None
    epoch: Whole | None = None
    capacity: Whole
    load: Drawn = None


class _Rates(Settings):
    rentals: list[float]
    returns: list[float]
    day_variation: float = 0.0


class _Recorded(Settings):
    counts: Text
    validation_from: Text
    test_from: Text
    weekdays: list[Text] = Field(default_factory=lambda: list(WEEKDAYS))
    forecast_days: Whole = FORECAST_DAYS


class _Generated(Settings):
    function: Text
    epochs: Whole
    forecast: _Rates | None = None


class _Fixed(Settings):
    net_flow: list[Whole]


class _ScenarioFile(Settings):
    version: Whole = 1
    name: Text | None = None
    capacity: Whole
    epoch_minutes: Whole | None = Field(None, ge=1)
    initial_stock: Drawn = None
    visits: list[_Visit]
    demand: dict[str, Any]
    costs: Any = None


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


_DEMANDS: dict[str, type[Settings]] = {
    "poisson": _Rates,
    "recorded": _Recorded,
    "generated": _Generated,
    "fixed": _Fixed,
}


def builtin_scenarios() -> list[str]:
    return sorted(path.stem for path in BUILTIN_FOLDER.glob("*.yaml"))


def load_scenario(source: ScenarioLike) -> Scenario:
    """The scenario of a built-in name, a scenario or problem file, a Scenario or a Problem."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Problem):
        return Scenario.from_problem(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"scenario: must be a name, a path, a Scenario or a Problem: {source!r}.")
    if source in builtin_scenarios():
        return _builtin(source)
    path = Path(source)
    if not path.is_file():
        advice = suggest(str(source), builtin_scenarios())
        raise InputError(f"{source}: no such scenario file or built-in scenario. {advice}")
    document = read_document(path)
    if "net_flow" in document.data:
        return Scenario.from_problem(_problem(document), path.stem)
    return scenario_from_document(document, path)


@cache
def _builtin(name: str) -> Scenario:
    return load_scenario(BUILTIN_FOLDER / f"{name}.yaml")


def load_problem(path: str | os.PathLike[str]) -> Problem:
    """Read a YAML or JSON file that has Problem's field names."""
    document = read_document(Path(path))
    if "demand" not in document.data:
        return _problem(document)
    if problem := known_problem(scenario_from_document(document, Path(path))):
        return problem
    raise InputError(f"{path}: is a scenario of many days. Choose a recorded one with --day.")


def _problem(document: Document) -> Problem:
    check_version(document, PROBLEM_VERSION)
    fields = dict(validate(_ProblemFile, document, document.data))
    del fields["version"]
    try:
        return Problem(**fields)
    except InputError as error:
        raise _placed(error, document) from None


def _placed(error: InputError, document: Document) -> InputError:
    """An error that starts with a field's name, with the file and line of that field."""
    name = re.split(r"\W", str(error))[0]
    line = document.lines.get((name,)) or document.lines.get(("demand", name))
    return InputError(f"{document.source}{f', line {line}' if line else ''}: {error}")


def scenario_from_document(document: Document, path: Path) -> Scenario:
    """`path` gives the default name, and the folder of the counts."""
    check_version(document, SCENARIO_VERSION)
    file = validate(_ScenarioFile, document, document.data)
    kind = str(file.demand.pop("kind", ""))
    if kind not in _DEMANDS:
        raise document.error(("demand", "kind"), f"{kind!r} is unknown. {suggest(kind, _DEMANDS)}")
    settings = validate(_DEMANDS[kind], document, file.demand, ("demand",))
    try:
        demand = _demand(settings, path.parent, file.epoch_minutes)
        empty = Scenario(
            file.name or path.stem,
            file.capacity,
            demand,
            visit_epochs=[],
            vehicle_capacities=[],
            initial_stock=file.initial_stock,
            epoch_minutes=file.epoch_minutes,
            costs=file.costs,
        )
        return replace(
            empty,
            visit_epochs=[_epoch(v, i, empty.epoch_minutes) for i, v in enumerate(file.visits)],
            vehicle_capacities=[visit.capacity for visit in file.visits],
            vehicle_loads=[visit.load for visit in file.visits],
        )
    except InputError as error:
        raise _placed(InputError(_in_file_terms(str(error))), document) from None


def _in_file_terms(message: str) -> str:
    terms = {"visit_epochs": "epoch", "vehicle_loads": "load", "vehicle_capacities": "capacity"}
    return re.sub(
        rf"({'|'.join(terms)})(\[\d+\])", lambda m: f"visits{m[2]}.{terms[m[1]]}", message
    )


def _epoch(visit: _Visit, index: int, epoch_minutes: int | None) -> int:
    if visit.at is None and visit.epoch is not None:
        return visit.epoch
    if visit.at is None or visit.epoch is not None:
        raise InputError(f"visits[{index}]: give either `at` (a clock time) or `epoch`.")
    if not (clock := re.fullmatch(r"(\d{1,4}):([0-5]\d)(:00)?", visit.at)):
        raise InputError(f"visits[{index}].at: write a 24-hour time as 17:00, not {visit.at!r}.")
    if epoch_minutes is None:
        raise InputError(f"visits[{index}].at: a clock time needs epoch_minutes. Add it.")
    epoch, rest = divmod(60 * int(clock[1]) + int(clock[2]), epoch_minutes)
    if rest:
        raise InputError(
            f"visits[{index}].at: no {epoch_minutes}-minute epoch starts at {visit.at}. Round it."
        )
    return epoch


def _demand(settings: Settings, folder: Path, epoch_minutes: int | None) -> Demand:
    fields = settings.model_dump()
    match settings:
        case _Recorded():
            from bikeenv.trips import read_counts

            counts = read_counts(folder / fields.pop("counts"), epoch_minutes)
            return RecordedDemand(counts, **fields)
        case _Generated():
            forecast = fields["forecast"] and PoissonDemand(**fields["forecast"])
            function = import_named(settings.function, folder)
            return GeneratedDemand(function, settings.epochs, forecast)
        case _Fixed():
            return FixedDemand(**fields)
    return PoissonDemand(**fields)


def _demand_data(demand: Demand, counts_name: str) -> tuple[dict[str, Any], Counts | None]:
    def rates(poisson: PoissonDemand) -> dict[str, Any]:
        return {
            "day_variation": poisson.day_variation,
            "rentals": poisson.rentals.tolist(),
            "returns": poisson.returns.tolist(),
        }

    match demand:
        case PoissonDemand():
            return {"kind": "poisson", **rates(demand)}, None
        case FixedDemand():
            return {"kind": "fixed", "net_flow": demand.net_flow.tolist()}, None
        case RecordedDemand():
            return {
                "kind": "recorded",
                "counts": counts_name,
                "weekdays": list(demand.weekdays),
                "validation_from": str(demand.validation_from),
                "test_from": str(demand.test_from),
                "forecast_days": demand.forecast_days,
            }, demand.counts
        case GeneratedDemand():
            function = demand.generate
            name = getattr(function, "__qualname__", "")
            if not name.isidentifier() or function.__module__ == "__main__":
                raise InputError("generate: to be saved, it must be a module's top-level function.")
            return {
                "kind": "generated",
                "function": f"{function.__module__}:{name}",
                "epochs": demand.epochs,
                "forecast": rates(demand.forecast),
            }, None
    raise InputError(f"demand: a {type(demand).__name__} cannot be saved.")


def scenario_texts(scenario: Scenario, file_name: str, counts_name: str) -> dict[str, str]:
    """The files that hold a scenario, by name. The scenario file comes last."""
    demand, counts = _demand_data(scenario.demand, counts_name)
    loads = scenario.vehicle_loads or ()
    visits = [
        ({"at": scenario.time_label(epoch)} if scenario.epoch_minutes else {"epoch": epoch})
        | {"capacity": capacity, "load": "random" if load is None else load}
        for epoch, capacity, load in zip(
            scenario.visit_epochs, scenario.vehicle_capacities, loads, strict=True
        )
    ]
    data = {
        "version": SCENARIO_VERSION if costs_entry(scenario.costs) else 1,
        "name": scenario.name,
        "capacity": scenario.capacity,
        "epoch_minutes": scenario.epoch_minutes,
        "initial_stock": "random" if scenario.initial_stock is None else scenario.initial_stock,
        **costs_entry(scenario.costs),
        "visits": visits,
        "demand": demand,
    }
    return ({counts_name: counts.to_csv()} if counts else {}) | {file_name: dump_yaml(data)}


def save_scenario(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a new scenario file. Recorded counts go beside it, as NAME.counts.csv."""
    file = Path(path)
    texts = scenario_texts(scenario, file.name, f"{file.stem}.counts.csv")
    for name in texts:
        refuse_existing(file.with_name(name))
    for name, text in texts.items():
        write_atomically(file.with_name(name), text)
