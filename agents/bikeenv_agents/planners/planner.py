"""What the planners share: a model built once for each scenario and split."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from bikeenv import InputError, Scenario
from bikeenv.inputs.pickles import WithoutCaches
from bikeenv.scenarios.scenario import BaseScenario, identity
from bikeenv.station.day_table import stopping_points
from bikeenv_agents.policy import Policy, check_kind

Model = TypeVar("Model")


def schedule(scenario: Scenario) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The epoch at which each interval starts, then the horizon; and the vehicles' capacities."""
    epochs, capacities = stopping_points(scenario)
    return np.append(epochs, scenario.demand.epochs), np.array(capacities)


class Planner(WithoutCaches, Policy, Generic[Model]):
    """Plans on the scenario's forecast or history, whatever foresight the env gives."""

    @cached_property
    def _models(self) -> dict[tuple[str, str], Model]:
        return {}

    @abstractmethod
    def _build(self, scenario: Any, split: str) -> Model: ...

    @abstractmethod
    def targets(self, batch: Any) -> NDArray[np.float64]:
        """[envs]: the stock level to aim at."""

    def _model(self, batch: Any) -> Model:
        if not batch.on_schedule:
            raise InputError(
                "problem: a planner needs the scenario's own docks, epochs and vehicles. "
                "Make the env with a scenario that has the problem's."
            )
        key = (identity(batch.scenario), batch.split)
        if key not in self._models:
            check_kind(self, batch.scenario)
            self._models[key] = self._build(batch.scenario, batch.split)
        return self._models[key]

    def act(self, observations: NDArray[np.float32], batch: Any) -> NDArray[Any]:
        # Every planner's cost is convex in the level, so the nearest feasible level is best.
        return batch.action_for(np.rint(self.targets(batch)) - batch.stock)


def prices(scenario: BaseScenario) -> tuple[float, float, float]:
    """Of a stockout, a surplus and a move."""
    costs = scenario.costs
    return float(costs.stockout), float(costs.surplus), float(costs.move)
