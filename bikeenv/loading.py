"""Reading and writing scenarios and problems of either kind."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from bikeenv.errors import InputError
from bikeenv.inputs.files import refuse_existing, write_atomically
from bikeenv.inputs.yaml_json import Document, read_document
from bikeenv.kinds import NETWORK, STATION, AnyProblem, AnyScenario, Kind, kind_of
from bikeenv.model.problem import BaseProblem
from bikeenv.network.formats import load_network
from bikeenv.scenarios.formats import NETWORK_FOLDER, builtin_file, describes_network, scenario_file
from bikeenv.scenarios.scenario import BaseScenario
from bikeenv.station.formats import load_station

AnyScenarioLike: TypeAlias = str | os.PathLike[str] | AnyScenario | AnyProblem
_SCENARIO, _COUNTS = "scenario.yaml", "counts.csv"


def load_scenario(source: AnyScenarioLike) -> AnyScenario:
    """The scenario of a built-in name, of a scenario or problem file, or of a problem.

    It is a Scenario for one station, and a NetworkScenario for many.
    """
    scenario: AnyScenario
    if isinstance(source, BaseScenario):
        scenario = source
    elif isinstance(source, BaseProblem):
        scenario = kind_of(source).scenario.from_problem(source)
    elif path := builtin_file(source):
        scenario = (load_network if path.parent == NETWORK_FOLDER else load_station)(source)
    else:
        scenario = scenario_from_document(read_document(path := scenario_file(source)), path)
    return scenario


def _kind_in(document: Document) -> Kind:
    return NETWORK if describes_network(document) else STATION


def scenario_from_document(document: Document, path: Path) -> AnyScenario:
    """`path` gives the default name, and the folder of the counts."""
    scenario: AnyScenario = _kind_in(document).read_scenario(document, path)
    return scenario


def load_problem(path: str | os.PathLike[str]) -> AnyProblem:
    """Read a YAML or JSON file that has the field names of Problem or of NetworkProblem."""
    document = read_document(Path(path))
    kind = _kind_in(document)
    problem: AnyProblem | None = (
        kind.known_problem(kind.read_scenario(document, Path(path)))
        if "demand" in document.data
        else kind.read_problem(document)
    )
    if problem is None:
        raise InputError(f"{path}: is a scenario of many days. Choose a recorded one with --day.")
    return problem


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
        for name in source.keys() & {_SCENARIO, _COUNTS}:
            write_atomically(Path(folder, name), source[name])
        return load_scenario(Path(folder, _SCENARIO))


def save_scenario(scenario: AnyScenario, path: str | os.PathLike[str]) -> None:
    """Write a new scenario file. Recorded counts go beside it, as NAME.counts.csv."""
    file = Path(path)
    texts = scenario_texts(scenario, file.name, f"{file.stem}.counts.csv")
    for name in texts:
        refuse_existing(file.with_name(name))
    for name, text in texts.items():
        write_atomically(file.with_name(name), text)
