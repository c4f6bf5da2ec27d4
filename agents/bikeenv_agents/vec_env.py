"""The native Stable-Baselines3 vector environment."""

import time
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import iterate
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from bikeenv.dispatch.kind import DISPATCH
from bikeenv.loading import AnyScenarioLike, load_as
from bikeenv.riders.kind import RIDERS
from bikeenv.vector import BATCHED_METHODS, make_vector_env


class BikeVecEnv(VecEnv):
    """The native vector env, with its arguments, under Stable-Baselines3's conventions.

    The scenario may be of any kind.

    The `info` of an episode's last step has `terminal_observation`, and `episode` as Monitor
    writes it. `reward_scale` multiplies the rewards, but not the return in `episode`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: AnyScenarioLike = "caltrain",
        *,
        reward_scale: float = 1.0,
        **options: Any,
    ) -> None:
        self._env = make_vector_env(
            num_envs, scenario, autoreset_mode=AutoresetMode.DISABLED, **options
        )
        self.batch, self.reward_scale = self._env.batch, reward_scale
        super().__init__(num_envs, self.batch.observation_space, self.batch.action_space)
        self.metadata = {key: self._env.metadata[key] for key in ("render_modes", "render_fps")}
        self._returns = np.zeros(self.num_envs)
        self._created = time.time()

    def reset(self) -> Any:
        keys = {key for options in self._options for key in options}
        options = {key: [options.get(key) for options in self._options] for key in keys}
        observations, _ = self._env.reset(seed=self._seeds, options=options)
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = 0
        return observations

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, truncated, batched = self._env.step(self._actions)
        dones = ended | truncated
        self._returns += rewards
        engine = self._env.kind.engine
        columns = [batched[key].tolist() for key in engine.step_results]
        cut_short = (truncated & ~ended).tolist()
        keys = (*engine.step_results, "TimeLimit.truncated")
        infos = [dict(zip(keys, row, strict=True)) for row in zip(*columns, cut_short, strict=True)]
        if dones.any():
            done, now = np.flatnonzero(dones), round(time.time() - self._created, 6)
            totals = (self._returns[done].tolist(), self.batch.visit[done].tolist())
            last = list(iterate(self._env.observation_space, observations))
            for env, total, length in zip(done.tolist(), *totals, strict=True):
                infos[env]["terminal_observation"] = last[env]
                infos[env]["episode"] = {"r": total, "l": length, "t": now}
            for key in engine.episode_results if ended.any() else ():
                values = batched[key].tolist()
                for env in np.flatnonzero(ended).tolist():
                    infos[env][key] = values[env]
            self._returns[done] = 0
            observations, _ = self._env.reset(options={"reset_mask": dones})
        return observations, (rewards * self.reward_scale).astype(np.float32), dones, infos

    def action_masks(self) -> NDArray[np.bool_]:
        return self.batch.action_masks()

    def get_images(self) -> list[Any]:
        return list(self._env.render() or [None] * self.num_envs)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "reward_scale":
            return [self.reward_scale for _ in self._get_indices(indices)]
        return self._env._attributes(attr_name, self._get_indices(indices))  # noqa: SLF001

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if len(set(self._get_indices(indices))) < self.num_envs:
            raise ValueError("The envs share their attributes, so one can be set only for all.")
        if attr_name == "reward_scale":
            self.reward_scale = value
        else:
            self._env.set_attr(attr_name, [value] * self.num_envs)
            self.render_mode = self._env.render_mode

    def env_method(
        self, method_name: str, *method_args: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        if method_name not in BATCHED_METHODS:
            raise AttributeError(f"{method_name!r} is not one of {', '.join(BATCHED_METHODS)}.")
        rows = self._env.call(method_name, *method_args, **keywords)
        return [rows[env] for env in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        # Stable-Baselines3 asks for Monitor to learn whether `info["episode"]` is there.
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def close(self) -> None:
        self._env.close()


class OneStationVecEnv(BikeVecEnv):
    """A BikeVecEnv whose default scenario is `caltrain`.

    Examples:
        >>> OneStationVecEnv(256, "commuter", reward_scale=0.2).reset().shape
        (256, 43)
    """


class NetworkVecEnv(BikeVecEnv):
    """A BikeVecEnv whose default scenario is `san-francisco`."""

    def __init__(
        self, num_envs: int = 1, scenario: AnyScenarioLike = "san-francisco", **options: Any
    ) -> None:
        super().__init__(num_envs, scenario, **options)


class DispatchVecEnv(BikeVecEnv):
    """A BikeVecEnv whose default scenario is `san-francisco-dispatch`. It dispatches a network's
    vans too."""

    def __init__(
        self,
        num_envs: int = 1,
        scenario: AnyScenarioLike = "san-francisco-dispatch",
        **options: Any,
    ) -> None:
        super().__init__(num_envs, load_as(DISPATCH, scenario), **options)


class RidersVecEnv(BikeVecEnv):
    """A BikeVecEnv of Riders-v0, whose default scenario is `san-francisco-riders`.

    Examples:
        >>> RidersVecEnv(16, "town-riders").reset()["stations"].shape
        (16, 8, 25)
    """

    def __init__(
        self, num_envs: int = 1, scenario: AnyScenarioLike = "san-francisco-riders", **options: Any
    ) -> None:
        super().__init__(num_envs, load_as(RIDERS, scenario), **options)
