"""All that the layers above need to know of one kind of environment."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar, cast

from bikeenv.episodes.batch import BatchView
from bikeenv.episodes.engine import Engine
from bikeenv.inputs.yaml_json import Document
from bikeenv.model.problem import BaseProblem
from bikeenv.scenarios.scenario import BaseScenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ScenarioT = TypeVar("ScenarioT", bound=BaseScenario)


class Plots(Protocol):
    """A kind's module of figures. Each shows an episode as far as its history goes."""

    def day_figure(
        self, scenario: Any, history: Any, label: str, optimal: Any = None
    ) -> "Figure": ...

    def frame_figure(self, scenario: Any, history: Any, label: str) -> "Figure": ...


class Starter(NamedTuple):
    """What a first experiment on a scenario has beyond the baselines."""

    rivals: Sequence[str]
    steps: int
    episodes: int
    learner: str = "ppo"


@dataclass(frozen=True, eq=False)
class Kind(Generic[ScenarioT]):
    """One kind of environment.

    Attributes:
        name: for messages.
        env: the name of its class in bikeenv.env. `vector_env` is that in bikeenv.vector.
        options: the env's arguments that a learner may choose, with their defaults.
        actions: its action modes, if it has several.
        exact: whether an oracle gives the least cost of a day, so that there is a regret.
        baselines: the policies that `evaluate` plays beside the best planner.
        planners: its best planners, of which the first that can take a scenario is used.
        episodes: how many `evaluate` plays by default.
        validation_episodes: how many a config validates on by default.
        learner_settings: where it needs others than a learner's own defaults.
        signs_in_file: how many signs a file gives of being of this kind. The most signs decide.
        known_problem: the one problem that a scenario plays, unless it leaves anything to chance.
        files: the texts of the files that hold a scenario.
        describe: its stations and vehicles, in a sentence or two.
        layout: what a map of its stations needs, as plain data; None where it has no map.
        text: an episode so far, from its scenario and history.
        plots: the name of its module of figures, which is slow to import.
        adapters: by env id, how it takes a scenario of another kind.
        spaces_of: the id of another env whose spaces it has, so that agents play in both.
    """

    name: str
    scenario: type[ScenarioT]
    problem: type[BaseProblem]
    engine: type[Engine]
    view: type[BatchView[Any, Any]]
    env: str
    vector_env: str
    options: Mapping[str, Any]
    actions: Sequence[str]
    exact: bool
    baselines: Sequence[str]
    planners: Sequence[str]
    episodes: int
    starter: Callable[[ScenarioT], Starter]
    signs_in_file: Callable[[Document], int]
    read_scenario: Callable[[Document, Path], ScenarioT]
    read_problem: Callable[[Document], BaseProblem]
    known_problem: Callable[[ScenarioT], Any]
    files: Callable[[ScenarioT, str, str], dict[str, str]]
    describe: Callable[[ScenarioT], str]
    text: Callable[[ScenarioT, Any], str]
    plots: str
    layout: Callable[[ScenarioT], dict[str, Any]] | None = None
    validation_episodes: Callable[[ScenarioT], int] = lambda _: 2000
    learner_settings: Mapping[str, Any] = field(default_factory=dict)
    adapters: Mapping[str, Callable[[Any], ScenarioT]] = field(default_factory=dict)

    spaces_of: str | None = None

    @property
    def env_id(self) -> str:
        return self.scenario.env_id

    @property
    def measure(self) -> str:
        """What policies are ranked by."""
        return "regret" if self.exact else "cost"

    @property
    def plotting(self) -> Plots:
        return cast(Plots, import_module(self.plots))

    def new_engine(self, size: int, scenario: ScenarioT, **options: Any) -> Any:
        return self.engine(size, scenario, **options)
