"""Write a policy, and compare it with the oracle and the best planner.

In a config beside this file, it is {name: "own_policy:AgainstTheFlow", settings: {share: 0.5}}.
"""

from typing import Any

import numpy as np

from bikeenv import Batch
from bikeenv_agents import Policy
from bikeenv_experiments import evaluate


class AgainstTheFlow(Policy):
    """Leaves more than half the docks full before an outflow, and fewer before an inflow."""

    def __init__(self, share: float = 0.5) -> None:
        self.share = share

    def act(self, observations: np.ndarray, batch: Batch) -> Any:
        # Each array has a row for each env.
        feature = dict(zip(batch.feature_names, observations.T, strict=True))
        coming = feature["final_0"] / feature["bike"]  # The forecast net flow until the next visit.
        target = np.rint(batch.capacity / 2 - self.share * coming)
        return batch.action_for(target - batch.stock)


if __name__ == "__main__":
    print(evaluate(AgainstTheFlow(), "commuter").summary.select("policy", "regret"))
