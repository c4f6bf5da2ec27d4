"""The view of a batch of episodes that policies read."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any, Generic, Self, TypeVar

import numpy as np
from gymnasium.envs.registration import load_env_creator, registry
from numpy.typing import ArrayLike, NDArray

from bikeenv.episodes.engine import Engine
from bikeenv.inputs.checks import whole_array, whole_number
from bikeenv.scenarios.demand import Days

EngineT = TypeVar("EngineT", bound=Engine)
ProblemT = TypeVar("ProblemT")
_OF_THE_ENGINE = ("scenario", "observation_space", "feature_names")


class BatchView(Generic[EngineT, ProblemT]):
    """What a policy can read in every kind of environment.

    Every array that it returns has a row per env and is the caller's to keep. `problem` knows the
    flow to come, and so does `days.net_flow`; a policy without foresight leaves them alone.

    Attributes:
        size: the number of envs.
        scenario: what the episodes are drawn from.
        action_mode: "target", "move" or "continuous".
        foresight: "forecast", "perfect" or "none".
        split: which of the scenario's days are played.
        observation_space: of one env.
        action_space: of one env.
        feature_names: the name of each entry of an observation.
    """

    def __init__(self, engine: EngineT) -> None:
        self._engine, self._coding = engine, engine.coding
        self.size, self.scenario = engine.size, engine.scenario
        self.foresight, self.split = engine.foresight, engine.split
        self.action_mode, self.action_space = engine.coding.mode, engine.coding.space
        self.observation_space, self.feature_names = engine.observation_space, engine.feature_names

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _OF_THE_ENGINE}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name != "days"})
        BatchView.__init__(self, self._engine)

    @classmethod
    def of_engine(cls, engine: EngineT) -> Self:
        """For the envs, which keep the engine to themselves."""
        view = cls.__new__(cls)
        BatchView.__init__(view, engine)
        return view

    @property
    def days(self) -> Days:
        """The split's days and their forecasts."""
        days: Days = self._engine.days
        return days

    @property
    def stock(self) -> NDArray[np.int64]:
        """[envs]: the bikes that the vehicle finds."""
        return self._engine.state("stock")

    @property
    def capacity(self) -> NDArray[np.int64]:
        """[envs]: the docks of the station that is being visited."""
        return self._engine.capacity()

    @property
    def visit(self) -> NDArray[np.int64]:
        """[envs]: the visit to be decided, from 0. After the last step, it is their number."""
        return self._engine.state("visit")

    @property
    def finished(self) -> NDArray[np.bool_]:
        """[envs]: whether the episode has ended."""
        return self._engine.finished()

    @property
    def day(self) -> NDArray[np.int64]:
        """[envs]: the row of `days` that holds the episode's forecast."""
        return self._engine.forecast_rows()

    @property
    def limits(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """[envs] each: the least and the greatest intervention of the present vehicle."""
        return self._engine.limits()

    def action_for(self, interventions: ArrayLike) -> NDArray[Any]:
        """The actions that make these interventions, or the nearest feasible ones."""
        moves = whole_array("interventions", np.broadcast_to(interventions, self.size))
        return self._coding.encode(self._coding.index_of(np.clip(moves, *self.limits), self.stock))

    def action_masks(self) -> NDArray[np.bool_]:
        """[envs, actions]: which actions need no clipping."""
        return self._engine.action_masks()

    def problem(self, env: int = 0) -> ProblemT:
        """The true problem of one env's episode."""
        self._engine.check_started()
        problem: ProblemT = self._engine.problem(whole_number("env", env, 0, self.size - 1))
        return problem

    def fork(self, env: int = 0, seed: int | None = None) -> Any:
        """A single env with this one's past, and the rest of the day drawn anew, to plan with.

        It is drawn from what a policy may know. The same past and seed give the same fork, and
        the batch is left as it is. The fork's `step`, `batch` and `fork` are those of any env.
        """
        self._engine.check_started()
        env = whole_number("env", env, 0, self.size - 1)
        creator: Any = load_env_creator(str(registry[self.scenario.env_id].entry_point))
        return creator.fork_of(self._engine.single(env), seed)

    def interventions(self, env: int = 0) -> NDArray[np.int64]:
        """What one env's vehicles have done so far in its episode."""
        self._engine.check_started()
        return self._engine.interventions(whole_number("env", env, 0, self.size - 1))


def play_out(
    batch: BatchView[Any, Any], observations: Any, act: Callable[[Any, Any], Any]
) -> dict[str, NDArray[Any]]:
    """Play until every episode has ended, and give all that `info` would. A step's result is
    [envs, steps], with 0 after an episode's end, and an episode's is [envs], as `steps` is.
    Where an action names the next station, `onward` has that."""
    engine, steps, onward = engine_of(batch), [], []
    while not engine.finished().all():
        indices = engine.coding.decode(act(observations, batch), engine.size)
        # A finished episode's row is not written, and a policy may have kept the last array.
        observations = (
            deepcopy(observations) if engine.finished().any() else engine.new_observations()
        )
        rewards, results = engine.new_results()
        engine.advance(indices, observations, rewards, results)
        steps.append(results)
        onward += [indices[:, 1]] if indices.ndim > 1 else []
    rows = zip(engine.step_results + engine.episode_results, np.stack(steps, 2), strict=True)
    found = {key: row if key in engine.step_results else row.sum(axis=1) for key, row in rows}
    found |= {"steps": batch.visit} | ({"onward": np.stack(onward, 1)} if onward else {})
    return found | {key: engine.in_cost_units(found[key]) for key in engine.priced_results}


def engine_of(batch: BatchView[Any, Any]) -> Engine:
    """For the envs and for experiments, and no part of what a policy is offered."""
    engine: Engine = batch._engine  # noqa: SLF001
    return engine
