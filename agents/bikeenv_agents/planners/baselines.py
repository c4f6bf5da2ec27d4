"""The oracle, and the policies that need no model of demand."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.episodes.visits import VisitBatch
from bikeenv.kinds import AnyBatch
from bikeenv_agents.policy import Policy


class Oracle(Policy):
    """The exact solver, which knows the day's true flow."""

    knows_the_day = True

    def act(self, observations: NDArray[np.float32], batch: VisitBatch[Any, Any]) -> NDArray[Any]:
        return batch.oracle_action()


class DoNothing(Policy):
    """Moves no bike."""

    def act(self, observations: NDArray[np.float32], batch: AnyBatch) -> NDArray[Any]:
        return batch.action_for(0)


class HalfFull(Policy):
    """Brings the stock as near as it can to half the docks, rounded down."""

    def act(self, observations: NDArray[np.float32], batch: AnyBatch) -> NDArray[Any]:
        return batch.action_for(batch.capacity // 2 - batch.stock)


class Random(Policy):
    """Draws uniformly from the feasible interventions."""

    stochastic = True

    def __init__(self) -> None:
        self._rng = np.random.default_rng()

    def seed(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    def act(self, observations: NDArray[np.float32], batch: AnyBatch) -> NDArray[Any]:
        return batch.action_for(self._rng.integers(*batch.limits, endpoint=True))
