"""The two kinds of environment, one station and a network, behind one interface.

Code above this module asks `kind_of(scenario)` for whatever differs between them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, TypeAlias

from bikeenv.episodes.batch import BatchView
from bikeenv.errors import check_choice
from bikeenv.inputs.yaml_json import Document
from bikeenv.model.problem import Problem
from bikeenv.network.engine import NetworkEngine
from bikeenv.network.formats import network_from_document, network_problem, network_texts
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.scenario import NetworkScenario, known_network
from bikeenv.network.text import network_text
from bikeenv.network.view import NetworkBatch
from bikeenv.station.engine import StationEngine
from bikeenv.station.formats import station_from_document, station_problem, station_texts
from bikeenv.station.scenario import Scenario, known_problem
from bikeenv.station.text import station_text
from bikeenv.station.view import Batch

AnyScenario: TypeAlias = Scenario | NetworkScenario
AnyProblem: TypeAlias = Problem | NetworkProblem
AnyBatch: TypeAlias = BatchView[Any, Any]

RENDER_MODES = ("ansi", "rgb_array")


@dataclass(frozen=True)
class Kind:
    """One kind of environment.

    Attributes:
        name: for messages.
        known_problem: the one problem that a scenario plays, unless it leaves anything to chance.
        files: the texts of the files that hold a scenario.
        text: an episode so far, from its scenario, problem and interventions.
        plots: the module with `day_figure` and `frame_figure`. It is slow to import.
    """

    name: str
    scenario: Any
    engine: Any
    view: Any
    read_scenario: Callable[[Document, Path], Any]
    read_problem: Callable[[Document], Any]
    known_problem: Callable[[Any], Any]
    files: Callable[[Any, str, str], dict[str, str]]
    text: Callable[[Any, Any, Any], str]
    plots: str

    @property
    def plotting(self) -> Any:
        return import_module(self.plots)


STATION = Kind(
    name="one station",
    scenario=Scenario,
    engine=StationEngine,
    view=Batch,
    read_scenario=station_from_document,
    read_problem=station_problem,
    known_problem=known_problem,
    files=station_texts,
    text=station_text,
    plots="bikeenv.station.plotting",
)
NETWORK = Kind(
    name="a network",
    scenario=NetworkScenario,
    engine=NetworkEngine,
    view=NetworkBatch,
    read_scenario=network_from_document,
    read_problem=network_problem,
    known_problem=known_network,
    files=network_texts,
    text=network_text,
    plots="bikeenv.network.plotting",
)
KINDS = {kind.scenario.env_id: kind for kind in (STATION, NETWORK)}


def kind_of(thing: AnyScenario | AnyProblem) -> Kind:
    return NETWORK if isinstance(thing, NetworkScenario | NetworkProblem) else STATION


def new_batch(scenario: AnyScenario, **options: Any) -> AnyBatch:
    """The view of one env that has not started, for its spaces."""
    kind = kind_of(scenario)
    batch: AnyBatch = kind.view.of_engine(kind.engine(1, scenario, **options))
    return batch


def checked_render_mode(mode: str | None) -> str | None:
    if mode is not None:
        check_choice("render_mode", mode, RENDER_MODES)
    return mode


def render(batch: AnyBatch, env: int, mode: str | None) -> Any:
    """One env's episode so far, as text or as pixels."""
    if mode is None:
        return None
    kind, episode = kind_of(batch.scenario), (batch.problem(env), batch.interventions(env))
    if mode == "ansi":
        return kind.text(batch.scenario, *episode)
    from bikeenv.episodes.figures import to_pixels

    return to_pixels(kind.plotting.frame_figure(batch.scenario, *episode, "agent"))
