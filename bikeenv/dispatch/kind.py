"""Dispatch, as the layers above see it."""

from bikeenv.dispatch import formats, text
from bikeenv.dispatch.engine import DispatchEngine
from bikeenv.dispatch.scenario import DispatchScenario
from bikeenv.dispatch.view import DispatchBatch
from bikeenv.episodes.kind import Kind, Starter
from bikeenv.network.kind import layout
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.scenario import NetworkScenario


def _few_episodes(scenario: DispatchScenario) -> int:
    """A step takes time in proportion to the stations."""
    return min(300, max(20, 10**7 // (len(scenario.capacities) * scenario.most_stops)))


def _starter(scenario: DispatchScenario) -> Starter:
    steps = min(500_000, 15_000_000 // len(scenario.capacities))
    return Starter(("greedy", "beam", "pointer"), steps, _few_episodes(scenario))


DISPATCH = Kind(
    name="a city with free routes",
    scenario=DispatchScenario,
    problem=NetworkProblem,
    engine=DispatchEngine,
    view=DispatchBatch,
    env="DispatchEnv",
    vector_env="DispatchVectorEnv",
    options={"reward": "cost", "foresight": "forecast"},
    actions=(),
    exact=False,
    baselines=("do-nothing", "half-full"),
    planners=("beam", "half-full"),
    episodes=200,
    starter=_starter,
    signs_in_file=formats.signs_of_dispatch,
    read_scenario=formats.dispatch_from_document,
    read_problem=formats.no_problem,
    known_problem=lambda scenario: None,
    files=formats.dispatch_texts,
    describe=text.describe_dispatch,
    text=text.dispatch_text,
    plots="bikeenv.dispatch.plotting",
    layout=layout,
    validation_episodes=_few_episodes,
    learner_settings={"gamma": 0.95},
    adapters={NetworkScenario.env_id: DispatchScenario.from_network},
)
