"""Dispatch and Riders-v0 as turn-based envs of PettingZoo, with one agent for each van."""

import warnings
from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium import spaces

from bikeenv.dispatch.formats import DispatchLike
from bikeenv.env import DispatchEnv, RidersEnv

try:
    from pettingzoo import AECEnv
except ImportError as error:
    raise ImportError("This needs PettingZoo: pip install 'bikeenv[multi-agent]'.") from error

__all__ = ["DispatchAECEnv", "RidersAECEnv"]
_OPTIONS = {"problem", "day", "initial_stocks", "vehicle_loads"}


class DispatchAECEnv(AECEnv):
    """DispatchEnv, with its arguments. The agents are `van_0`, `van_1` and so on.

    Every agent gets every step's reward, and all end together with the day. An agent observes a
    Dict of `observation`, as in DispatchEnv, and `action_mask`, a tuple with the mask of the moves
    and that of the stations. A van whose turn it is not sees its booked stop, and has no action.

    Attributes:
        single: the DispatchEnv that it plays, for its `batch`, `problem` and `fork`.
    """

    metadata = {**DispatchEnv.metadata, "name": "bikeenv_dispatch_v0", "is_parallelizable": False}  # noqa: RUF012
    _env: Any = DispatchEnv

    def __init__(self, scenario: DispatchLike = "san-francisco-dispatch", **options: Any) -> None:
        super().__init__()
        self.single: Any = self._env(scenario, **options)
        self.render_mode, self.batch = self.single.render_mode, self.single.batch
        vans = range(len(self.batch.scenario.vehicle_capacities))
        self.possible_agents = [f"van_{van}" for van in vans]
        actions: Any = self.single.action_space
        self._moves = int(actions.nvec[0])
        masks = spaces.Tuple([spaces.MultiBinary(int(count)) for count in actions.nvec])
        seen = spaces.Dict({"observation": self.single.observation_space, "action_mask": masks})
        self.observation_spaces = {agent: deepcopy(seen) for agent in self.possible_agents}
        city = self.batch.scenario
        ends = [len(city.capacities) - 1] * len(vans) + [city.epochs * city.fleet.epoch_minutes] * (
            len(vans) + 1
        )
        most = np.array([*city.capacities, *city.vehicle_capacities, *ends], np.float32)
        self.state_space = spaces.Box(np.full_like(most, -1), most)
        self.action_spaces = {agent: deepcopy(actions) for agent in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        # PettingZoo requires that any option is taken.
        if unknown := set(options or ()) - _OPTIONS:
            warnings.warn(f"reset ignores the unknown options {unknown}.", stacklevel=2)
        known = {key: value for key, value in (options or {}).items() if key in _OPTIONS}
        self.single.reset(seed=seed, options=known)
        self.agents = list(self.possible_agents)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self._share(0.0, False, {})

    def _share(self, reward: float, ended: bool, info: dict[str, Any]) -> None:
        self.rewards = dict.fromkeys(self.agents, reward)
        self.terminations = dict.fromkeys(self.agents, ended)
        self.truncations = dict.fromkeys(self.agents, False)
        self.infos = {agent: dict(info) for agent in self.agents}
        self.agent_selection = self.possible_agents[self.batch.vehicle[0]]
        self._accumulate_rewards()

    def step(self, action: Any) -> None:
        if self.batch.finished[0]:
            self._was_dead_step(action)
            return
        _, reward, ended, _, info = self.single.step(action)
        self._cumulative_rewards[self.agent_selection] = 0.0
        self._share(reward, ended, info)

    def observe(self, agent: str) -> dict[str, Any]:
        van = self.possible_agents.index(agent)
        masks = (self.single.action_masks() & (van == self.batch.vehicle[0])).astype(np.int8)
        parts = masks[: self._moves], masks[self._moves :]
        return {"observation": self.single.seen_by(van), "action_mask": parts}

    def state(self) -> Any:
        """All that is known now: each station's bikes, each van's load, booked station and booked
        minute, with -1 for a van that is done, and the minute."""
        batch = self.batch
        parts = (batch.stocks, batch.loads, batch.booked_stations, batch.booked_minutes)
        return np.concatenate([*parts, batch.minute], None).astype(np.float32)

    def render(self) -> Any:
        return self.single.render()

    def close(self) -> None:
        self.single.close()


class RidersAECEnv(DispatchAECEnv):
    """RidersEnv, with its arguments, as DispatchAECEnv gives DispatchEnv."""

    metadata = {**DispatchAECEnv.metadata, "name": "bikeenv_riders_v0"}  # noqa: RUF012
    _env = RidersEnv

    def __init__(self, scenario: DispatchLike = "san-francisco-riders", **options: Any) -> None:
        super().__init__(scenario, **options)
