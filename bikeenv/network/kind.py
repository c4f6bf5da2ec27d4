"""A network, as the layers above see it."""

from typing import Any

import numpy as np

from bikeenv.episodes.actions import ACTIONS
from bikeenv.episodes.kind import Kind, Starter
from bikeenv.episodes.visits import OPTIONS
from bikeenv.network import formats, text
from bikeenv.network.engine import NetworkEngine
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.scenario import NetworkScenario, known_network
from bikeenv.network.view import NetworkBatch


def _starter(scenario: NetworkScenario) -> Starter:
    # The sampling planner's time grows with the stops of a day, for each of those stops.
    episodes = min(300, max(20, 10**6 // max(1, len(scenario.visit_epochs)) ** 2))
    return Starter(("one-station", "sampling", "hindsight"), 1_000_000, episodes)


def layout(scenario: Any) -> dict[str, Any]:
    return {
        "station_ids": scenario.station_ids,
        "station_names": scenario.station_names,
        "positions": [[None if np.isnan(x) else x for x in place] for place in scenario.positions],
    }


NETWORK = Kind(
    name="a network",
    scenario=NetworkScenario,
    problem=NetworkProblem,
    engine=NetworkEngine,
    view=NetworkBatch,
    env="NetworkEnv",
    vector_env="NetworkVectorEnv",
    options=OPTIONS,
    actions=ACTIONS,
    exact=True,
    baselines=("oracle", "do-nothing", "half-full", "forecast"),
    planners=("sampling",),
    episodes=200,
    starter=_starter,
    signs_in_file=formats.signs_of_a_network,
    read_scenario=formats.network_from_document,
    read_problem=formats.network_problem,
    known_problem=known_network,
    files=formats.network_texts,
    describe=text.describe_network,
    text=text.network_text,
    plots="bikeenv.network.plotting",
    layout=layout,
    # An episode is long here, and each step's regret already holds all that follows from it.
    learner_settings={"gamma": 0.5},
)
