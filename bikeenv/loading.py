"""Reading and writing scenarios and problems of any kind."""

import os
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, cast

from bikeenv.episodes.kind import Kind, ScenarioT
from bikeenv.errors import InputError
from bikeenv.inputs.files import refuse_existing, write_atomically
from bikeenv.inputs.yaml_json import Document, read_document
from bikeenv.kinds import KINDS, AnyProblem, AnyScenario, kind_of
from bikeenv.model.problem import BaseProblem
from bikeenv.scenarios.formats import (
    builtin_files,
    scenario_file,
    travel_file_name,
    trips_file_name,
)
from bikeenv.scenarios.scenario import BaseScenario

AnyScenarioLike: TypeAlias = str | os.PathLike[str] | AnyScenario | AnyProblem
_SCENARIO, _COUNTS = "scenario.yaml", "counts.csv"


def load_scenario(source: AnyScenarioLike) -> AnyScenario:
    """The scenario of a built-in name, of a scenario or problem file, or of a problem.

    Its `env_id` says which environment plays it.

    Examples:
        >>> load_scenario("town-riders").env_id
        'bikeenv/Riders-v0'
    """
    if isinstance(source, BaseScenario):
        return source
    if isinstance(source, BaseProblem):
        scenario: AnyScenario = kind_of(source).scenario.from_problem(source)
        return scenario
    path = scenario_file(source)
    return (_read_once if path in builtin_files().values() else _read)(path)


def _read(path: Path) -> AnyScenario:
    return scenario_from_document(read_document(path), path)


_read_once = cache(_read)


def load_as(kind: Kind[ScenarioT], source: AnyScenarioLike) -> ScenarioT:
    """As `load_scenario`, where only one kind will do."""
    scenario: Any = load_scenario(from_plain(source))
    if adapt := kind.adapters.get(scenario.env_id):
        scenario = adapt(scenario)
    if scenario.env_id != kind.env_id:
        raise InputError(
            f"scenario: {scenario.name} is {kind_of(scenario).name}, but {kind.name} is needed "
            f"here. Its environment is {scenario.env_id}."
        )
    return cast(ScenarioT, scenario)


def with_fixed_visits(source: AnyScenarioLike) -> AnyScenario:
    """As `load_scenario`, for whatever solves or plans visits that are known."""
    scenario = load_scenario(source)
    if not kind_of(scenario).exact:
        raise InputError(
            f"{scenario.name}: its vans have shifts and no routes, so there are no visits to "
            "solve or to plan. See a day with `bikeenv watch clairvoyant --scenario SCENARIO`."
        )
    return scenario


def _kind_in(document: Document) -> Kind[Any]:
    return max(KINDS.values(), key=lambda kind: kind.signs_in_file(document))


def scenario_from_document(document: Document, path: Path) -> AnyScenario:
    """`path` gives the default name, and the folder of the counts."""
    scenario: AnyScenario = _kind_in(document).read_scenario(document, path)
    return scenario


def load_problem(path: str | os.PathLike[str]) -> AnyProblem:
    """Read a YAML or JSON file that has the field names of Problem or of NetworkProblem."""
    document = read_document(Path(path))
    kind = _kind_in(document)
    problem: Any = (
        kind.known_problem(with_fixed_visits(kind.read_scenario(document, Path(path))))
        if "demand" in document.data
        else kind.read_problem(document)
    )
    if problem is None:
        raise InputError(f"{path}: is a scenario of many days. Choose a recorded one with --day.")
    return cast(AnyProblem, problem)


def scenario_texts(scenario: AnyScenario, file_name: str, counts_name: str) -> dict[str, str]:
    """The files that hold a scenario, by name. The scenario file comes last."""
    return kind_of(scenario).files(scenario, file_name, counts_name)


def as_plain(scenario: AnyScenario) -> dict[str, str]:
    """The texts of its files, which fit into JSON. The envs take them in place of a scenario."""
    return scenario_texts(scenario, _SCENARIO, _COUNTS)


def from_plain(source: Any) -> Any:
    """The scenario of what `as_plain` gave. Any other source stays as it is."""
    if not (isinstance(source, Mapping) and _SCENARIO in source):
        return source
    with tempfile.TemporaryDirectory() as folder:
        for name in source.keys() & {
            _SCENARIO,
            _COUNTS,
            travel_file_name(_COUNTS),
            trips_file_name(_COUNTS),
        }:
            write_atomically(Path(folder, name), source[name])
        return load_scenario(Path(folder, _SCENARIO))


def save_scenario(scenario: AnyScenario, path: str | os.PathLike[str]) -> None:
    """Write a new scenario file. Recorded counts or trips go beside it, as NAME.counts.csv or
    NAME.trips.csv, and a large network's given travel minutes as NAME.travel_minutes.csv.

    Examples:
        >>> from dataclasses import replace
        >>> _ = save_scenario(replace(load_scenario("commuter"), capacity=30), "larger.yaml")
        >>> load_scenario("larger.yaml").capacity
        30
    """
    file = Path(path)
    texts = scenario_texts(scenario, file.name, f"{file.stem}.counts.csv")
    for name in texts:
        refuse_existing(file.with_name(name))
    for name, text in texts.items():
        write_atomically(file.with_name(name), text)
