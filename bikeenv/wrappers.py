"""A wrapper for libraries that record episodes, such as Minari."""

from dataclasses import replace
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec
from gymnasium.wrappers import RecordEpisodeStatistics

from bikeenv.loading import as_plain
from bikeenv.scenarios.formats import builtin_file


class Recordable(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Makes an env's episodes fit into a data set, and the env recoverable from it.

    Every `info`, that of `reset` too, has all the keys, with 0 where a key does not apply. The
    `spec` holds the scenario as text, so it can be written as JSON and needs no other file.
    Put it outside RecordEpisodeStatistics, and it fills in that wrapper's entry too.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)
        engine = self.get_wrapper_attr("kind").engine
        keys = engine.step_results + engine.episode_results
        self._types = {key: float if key in engine.priced_results else int for key in keys}
        self._statistics = []
        while isinstance(env, gymnasium.Wrapper):
            if isinstance(env, RecordEpisodeStatistics):
                self._statistics.append(env._stats_key)  # noqa: SLF001
            env = env.env

    @property
    def spec(self) -> EnvSpec | None:  # type: ignore[override]
        spec = super().spec
        if spec is None or "scenario" not in spec.kwargs or builtin_file(spec.kwargs["scenario"]):
            return spec
        scenario = as_plain(self.get_wrapper_attr("batch").scenario)
        return replace(spec, kwargs=spec.kwargs | {"scenario": scenario})

    def reset(self, **arguments: Any) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(**arguments)
        return observation, self._filled(info)

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, ended, truncated, info = self.env.step(action)
        return observation, reward, ended, truncated, self._filled(info)

    def _filled(self, info: dict[str, Any]) -> dict[str, Any]:
        info = {key: {"r": 0.0, "l": 0, "t": 0.0} for key in self._statistics} | info
        return info | {key: as_type(info.get(key, 0)) for key, as_type in self._types.items()}
