"""What the environments share whose visits are fixed, and whose every step the oracle prices."""

from abc import abstractmethod
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bikeenv.episodes.batch import BatchView, ProblemT
from bikeenv.episodes.engine import Engine
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.compiling import Ints
from bikeenv.kernels.state import EPISODE_RESULTS, PRICED_RESULTS, REWARDS, STEP_RESULTS

LOOKAHEAD, MAX_LOOKAHEAD = 8, 1000
OPTIONS = {"reward": "regret", "foresight": "forecast", "lookahead": LOOKAHEAD}


class VisitEngine(Engine):
    """A step is the next of a list of visits, and an observation is one array.

    Attributes:
        played: the indices of the episode's latest actions. Only a single env notes them.
    """

    rewards, priced_results = REWARDS, PRICED_RESULTS
    step_results, episode_results = STEP_RESULTS, EPISODE_RESULTS

    def __init__(
        self,
        size: int,
        scenario: Any,
        reward: str = "regret",
        action: str = "target",
        foresight: str = "forecast",
        split: str = "train",
        lookahead: int = LOOKAHEAD,
        threads: int | None = None,
    ) -> None:
        super().__init__(size, scenario, reward, foresight, split, threads)
        self.played: list[int] = []
        self._set_up(action, whole_number("lookahead", lookahead, 1, MAX_LOOKAHEAD))

    @abstractmethod
    def _set_up(self, action: str, lookahead: int) -> None: ...

    @abstractmethod
    def steps(self, env: int) -> int:
        """How many steps an env's episode has in all."""

    @abstractmethod
    def best_interventions(self) -> Ints: ...

    @abstractmethod
    def action_costs(self) -> Ints: ...

    def changing(self) -> list[str]:
        return [*super().changing(), "played"]

    def _arguments_in(self, state: dict[str, Any]) -> dict[str, Any]:
        last_visit = int(state["feature_names"][-1].rpartition("_")[2])
        options = {"action": state["coding"].mode, "lookahead": last_visit + 1}
        return super()._arguments_in(state) | options

    def action_masks(self) -> NDArray[np.bool_]:
        return self.coding.masks(self.limits(), self.state("stock"))

    def new_observations(self) -> NDArray[np.float32]:
        return np.empty((self.size, len(self.feature_names)), np.float32)

    def observation_of(self, observations: Any, envs: Any) -> Any:
        return observations[envs]


VisitEngineT = TypeVar("VisitEngineT", bound=VisitEngine)


class VisitBatch(BatchView[VisitEngineT, ProblemT]):
    """`oracle_action` and `action_costs` know the flow to come, as `problem` does."""

    def oracle_action(self) -> NDArray[Any]:
        """The optimal actions that move the fewest bikes."""
        stock = self.stock
        return self._coding.encode(self._coding.index_of(self._engine.best_interventions(), stock))

    def action_costs(self) -> NDArray[Any]:
        """[envs, actions]: the cost of each action, plus the least cost after it, in hindsight."""
        self._engine.check_started()
        return np.asarray(self._engine.in_cost_units(self._engine.action_costs()))
