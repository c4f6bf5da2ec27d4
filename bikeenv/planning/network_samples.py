"""The days on which a network's routes are chosen, and those on which they are scored."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bikeenv.network.engine import NetworkEngine
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.scenario import NetworkScenario, known_network
from bikeenv.scenarios.demand import SPLITS

# Recorded days repeat, with new loads and first stocks, until there are this many episodes.
EPISODES = 160


class NetworkSample:
    """Episodes of one split. Its days and first stocks do not depend on the routes.

    Attributes:
        days: how many different days the episodes take in turn.
    """

    def __init__(self, scenario: NetworkScenario, split: str) -> None:
        days = scenario.demand.days(split)
        count = 1 if known_network(scenario) else len(days) * -(-EPISODES // len(days))
        self.scenario, self.days = scenario, count if days.dates is None else len(days)
        # The search looks at a few days first, and those should not all be of one season.
        order = np.random.default_rng(0).permutation(self.days) if split == "train" else None
        rows = np.resize(np.arange(self.days) if order is None else order, count)
        engine = NetworkEngine(count, scenario, split=split, foresight="none")
        engine.draw((1 + SPLITS.index(split)) << 48, {} if days.dates is None else {"day": rows})
        self.flows, self.stocks, self.loads = engine.drawn()
        self._results = np.array([engine.state("optimal_loss"), engine.state("optimal_cost")])

    @classmethod
    def for_validation(cls, scenario: NetworkScenario) -> "NetworkSample":
        """Without any validation day, it takes training days."""
        demand = scenario.demand.recorded
        lacks_them = demand and not len(demand.dates_in("validation"))
        return cls(scenario, "train" if lacks_them else "validation")

    def problems(self, most: int | None = None) -> Iterator[NetworkProblem]:
        return map(self.scenario.problem_with, self.flows[:most], self.stocks, self.loads)

    def results(self) -> NDArray[np.int64]:
        """[2, episodes]: the oracle's loss, and its cost in the kernels' whole units."""
        return self._results
