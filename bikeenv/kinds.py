"""The kinds of environment. Code above this module asks `kind_of` for whatever differs."""

from typing import Any, TypeAlias

from bikeenv.dispatch.kind import DISPATCH
from bikeenv.dispatch.scenario import DispatchScenario
from bikeenv.episodes.batch import BatchView, engine_of
from bikeenv.episodes.history import History
from bikeenv.episodes.kind import Kind
from bikeenv.errors import check_choice
from bikeenv.model.problem import BaseProblem, Problem
from bikeenv.network.kind import NETWORK
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.scenario import NetworkScenario
from bikeenv.riders.kind import RIDERS
from bikeenv.scenarios.scenario import BaseScenario
from bikeenv.station.kind import STATION
from bikeenv.station.scenario import Scenario

AnyScenario: TypeAlias = Scenario | NetworkScenario | DispatchScenario
AnyProblem: TypeAlias = Problem | NetworkProblem
AnyBatch: TypeAlias = BatchView[Any, Any]

_REGISTERED: tuple[Kind[Any], ...] = (STATION, NETWORK, DISPATCH, RIDERS)
KINDS = {kind.env_id: kind for kind in _REGISTERED}
RENDER_MODES = ("ansi", "rgb_array")


def kind_of(thing: BaseScenario | BaseProblem | str) -> Kind[Any]:
    """Of a scenario, a problem or an env id."""
    env_id = str(getattr(thing, "env_id", thing))
    check_choice("env_id", env_id, KINDS)
    return KINDS[env_id]


def new_batch(scenario: AnyScenario, **options: Any) -> AnyBatch:
    """The view of one env that has not started, for its spaces."""
    kind = kind_of(scenario)
    return kind.view.of_engine(kind.new_engine(1, scenario, **options))


def checked_render_mode(mode: str | None) -> str | None:
    if mode is not None:
        check_choice("render_mode", mode, RENDER_MODES)
    return mode


def render(batch: AnyBatch, env: int, mode: str | None) -> Any:
    """One env's episode so far, as text or as pixels."""
    if mode is None:
        return None
    (engine := engine_of(batch)).check_started()
    history = engine.history(env)
    return (kind_of(batch.scenario).text if mode == "ansi" else picture)(batch.scenario, history)


def picture(scenario: AnyScenario, history: History) -> Any:
    from bikeenv.episodes.figures import to_pixels

    figure = kind_of(scenario).plotting.frame_figure(scenario, history, "agent")
    return to_pixels(figure)
