"""The user's own wrappers, and agents that play behind them, one episode after another."""

import inspect
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import gymnasium
import numpy as np
from gymnasium.wrappers import NormalizeObservation

from bikeenv import InputError
from bikeenv.env import BikeEnv
from bikeenv.episodes.batch import BatchView
from bikeenv.inputs.schema import import_named
from bikeenv.kinds import KINDS, AnyBatch
from bikeenv_agents.evaluation import SingleEnvPolicy, Step
from bikeenv_agents.policy import rows_of

WrapperLike: TypeAlias = Callable[[Any], Any] | str
# Takes one observation, the wrapped env, and whether the episode begins. It gives one action.
Chooser: TypeAlias = Callable[[Any, Any, bool], Any]


@dataclass(frozen=True)
class Wrappers:
    """`env` goes around a Gymnasium env, and then `vec_env` around Stable-Baselines3's VecEnv."""

    env: Callable[[Any], Any] | None = None
    vec_env: Callable[[Any], Any] | None = None

    @classmethod
    def named(
        cls,
        env_wrapper: WrapperLike | None = None,
        vec_env_wrapper: WrapperLike | None = None,
        beside: Path = Path(),
    ) -> "Wrappers":
        def found(field: str, given: Any) -> Any:
            wrapper = import_named(given, beside) if isinstance(given, str) else given
            if given is not None and not callable(wrapper):
                raise InputError(
                    f"{field}: must be a class or a function that takes an env and wraps it, or "
                    f"the module:name of one, not {given!r:.80}."
                )
            return wrapper

        return cls(found("env_wrapper", env_wrapper), found("vec_env_wrapper", vec_env_wrapper))

    def __bool__(self) -> bool:
        return bool(self.env or self.vec_env)

    def around(self, env: Any) -> Any:
        """A Gymnasium env, or with `vec_env` a VecEnv of that one env."""
        if self.env:
            env = _applied("env_wrapper", self.env, env, gymnasium.Env)
        if not self.vec_env:
            return env
        from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

        return _applied("vec_env_wrapper", self.vec_env, DummyVecEnv([lambda: env]), VecEnv)


def _applied(field: str, wrapper: Callable[[Any], Any], env: Any, base: type) -> Any:
    try:
        wrapped = wrapper(env)
    except InputError:
        raise
    except Exception as error:  # The user's code can raise anything.
        raise InputError(
            f"{field}: failed when it was given a {base.__name__} and nothing else: "
            f"{type(error).__name__}: {error}"
        ) from error
    if not isinstance(wrapped, base) or wrapped.unwrapped is not env.unwrapped:  # type: ignore[attr-defined]
        raise InputError(
            f"{field}: must return a wrapper around the {base.__name__} that it is given, not "
            f"{wrapped!r:.80}."
        )
    return wrapped


def layers_of(env: Any) -> Iterator[Any]:
    """The wrappers of an env or a VecEnv, from the outside in, down to its first env."""
    while env is not None:
        yield env
        attributes = vars(env)
        env = (
            attributes.get("venv")
            or attributes.get("env")
            or next(iter(attributes.get("envs", ())), None)
        )


class SingleEnvAgent(SingleEnvPolicy):
    """An agent that is shown one env, as Stable-Baselines3's `evaluate_policy` shows it. So
    whatever it or its wrappers remember is of one episode at a time."""

    env_ids = tuple(KINDS)

    def __init__(self, choose: Chooser, env_options: Mapping[str, Any], wrappers: Wrappers) -> None:
        self._choose, self.env_options, self._wrappers = choose, env_options, wrappers

    def play(self, env: BikeEnv[Any, Any], resets: Iterable[dict[str, Any]]) -> Iterator[Step]:
        recorder = _Recorder(env, resets)
        outer = self._wrappers.around(recorder)
        _warn_of_new_statistics(outer)
        outer = _OnlyEnv(outer) if self._wrappers.vec_env else outer
        while (reset := recorder.waiting) is not None:
            observation, begins = outer.reset()[0], True
            while recorder.waiting is reset:
                observation, _, *ends, _ = outer.step(self._choose(observation, outer, begins))
                begins = False
                if any(ends) and recorder.waiting is reset:
                    raise InputError(
                        "A wrapper ended an episode before the day was over, and a part of a day "
                        "has no score. Leave that wrapper out."
                    )
                while recorder.steps:
                    yield recorder.steps.popleft()
        outer.close()


def _warn_of_new_statistics(env: Any) -> None:
    if any(isinstance(w, NormalizeObservation) and w.obs_rms.count < 1 for w in layers_of(env)):
        warnings.warn(
            "NormalizeObservation starts without the statistics of the training, which no model "
            "holds. For the agent's true score, let env_wrapper set its `obs_rms` to those, and "
            "its `update_running_mean` to False.",
            stacklevel=1,
        )


class _Recorder(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Lies under the user's wrappers. It plays the given episodes, whatever a reset asks for."""

    def __init__(self, env: gymnasium.Env[Any, Any], resets: Iterable[dict[str, Any]]) -> None:
        super().__init__(env)
        self._resets, self.steps = map(dict, resets), deque[Step]()
        self.waiting = next(self._resets, None)

    def __getattr__(self, name: str) -> Any:
        # A wrapper that was written for the bare env may read `self.env.batch`.
        if name.startswith("_") or name == "env":
            raise AttributeError(name)
        return getattr(self.env, name)

    def reset(self, **_: Any) -> tuple[Any, dict[str, Any]]:
        return self.env.reset(**self.waiting or {})

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, ended, truncated, info = self.env.step(action)
        self.steps.append(Step(np.array(action).reshape(self.action_space.shape or ()), dict(info)))
        if ended:
            self.waiting = next(self._resets, None)
        return observation, reward, ended, truncated, info


class _OnlyEnv:
    """The one env of a VecEnv, which has already been reset when an episode ends."""

    def __init__(self, envs: Any) -> None:
        self._envs, self._observations = envs, None
        self.action_space, self.close = envs.action_space, envs.close
        self.unwrapped = envs.unwrapped.envs[0].unwrapped

    def reset(self) -> tuple[Any, dict[str, Any]]:
        if self._observations is None:
            self._observations = self._envs.reset()
        return rows_of(self._observations, 0), {}

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        self._observations, rewards, dones, infos = self._envs.step(np.asarray(action)[None])
        return rows_of(self._observations, 0), rewards[0], dones[0], False, infos[0]

    def get_wrapper_attr(self, name: str) -> Callable[[], Any]:
        return lambda: self._envs.env_method(name)[0]


class Predictor:
    """Calls a model's `predict` on a batch of one, with those of Stable-Baselines3's arguments
    that it takes. It may give the actions, or the actions and its state."""

    def __init__(self, model: Any) -> None:
        self._predict, self._state = model.predict, None
        parameters = inspect.signature(model.predict).parameters
        self._takes = set(parameters)
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
            self._takes |= {"state", "episode_start", "deterministic"}

    def __call__(self, observation: Any, env: Any, begins: bool) -> Any:
        offered = {
            "state": None if begins else self._state,
            "episode_start": np.array([begins]),
            "deterministic": True,
        }
        if "action_masks" in self._takes:
            offered["action_masks"] = rows_of(env.get_wrapper_attr("action_masks")(), None)
        taken = {name: value for name, value in offered.items() if name in self._takes}
        actions = self._predict(rows_of(observation, None), **taken)
        if isinstance(actions, tuple):
            actions, self._state = actions
        return only_action(actions, env)


def only_action(actions: Any, env: Any) -> Any:
    """Of a batch of one. What has the wrong size is left for the env to refuse."""
    array, shape = np.asarray(actions), env.action_space.shape or ()
    return array.reshape(shape)[()] if array.size == np.prod(shape) else actions


def training_batch(model: object) -> AnyBatch | None:
    """Of the env that a live model was trained in, if it has that in this process."""
    env = getattr(model, "env", None)
    layers = layers_of(env) if hasattr(env, "unwrapped") else ()
    found = (vars(layer).get("batch") for layer in layers)
    return next((batch for batch in found if isinstance(batch, BatchView)), None)
