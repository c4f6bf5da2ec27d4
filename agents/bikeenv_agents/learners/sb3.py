"""Stable-Baselines3's algorithms as learners, with defaults tuned on commuter."""

import inspect
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import gymnasium
import numpy as np
import sb3_contrib
import stable_baselines3
import torch
from gymnasium import spaces
from numpy.typing import NDArray
from pydantic import ConfigDict, TypeAdapter, ValidationError
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from bikeenv import InputError
from bikeenv.errors import check_choice
from bikeenv.kinds import KINDS, AnyBatch, kind_of
from bikeenv_agents.learner import Learner, Task, check_unwrapped
from bikeenv_agents.learners.sb3_limits import check_sizes
from bikeenv_agents.learners.weights import load_weights, save_weights
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.vec_env import BikeVecEnv

_SHARED = {"n_envs": 256, "reward_scale": 0.2, "anneal": True, "activation": "relu", "gamma": 1.0}
_OFF_POLICY = {"n_envs": 64, "buffer_size": 100_000, "learning_starts": 2000, "batch_size": 256}
_ACTIVATIONS = {"relu": torch.nn.ReLU, "tanh": torch.nn.Tanh}
# Arguments that the task decides, or that would write outside the run folder.
_RESERVED = {"policy", "env", "seed", "device", "verbose", "tensorboard_log", "_init_setup_model"}
# The last update has a rate of 0, so a budget of very few rollouts is not annealed.
_ROLLOUTS_TO_ANNEAL = 10
_SHORT_ROLLOUT = 100_000
_COUNTERS = ("_n_updates", "_episode_num", "_n_calls", "exploration_rate")
_BUFFER_ARRAYS = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


def _typed(key: str, value: Any, kind: Any) -> Any:
    """Stable-Baselines3 checks no types: it would take the word `no` as true."""
    config = ConfigDict(arbitrary_types_allowed=True)
    try:
        return TypeAdapter(kind, config=config).validate_python(value)
    except ValidationError as error:
        expected = error.errors()[0]["msg"].replace("Input should", "must")
        raise InputError(f"settings.{key}: {expected}, not {value!r}.") from None


class _PauseError(Exception):
    pass


class _PauseAt(BaseCallback):
    """Stops between an update and the next rollout. Returning False would drop a rollout, and a
    shorter `learn` would squeeze the schedules into it."""

    def __init__(self, steps: int) -> None:
        super().__init__()
        self.steps = steps

    def _on_rollout_start(self) -> None:
        if self.model.num_timesteps >= self.steps:
            raise _PauseError

    def _on_step(self) -> bool:
        return True


class _SpacesOnly(gymnasium.Env[Any, Any]):
    def __init__(self, task: Task) -> None:
        self.observation_space, self.action_space = task.observation_space, task.action_space


class SB3Learner(Learner):
    """Settings go to the algorithm, but for n_envs, reward_scale, net_arch, activation and anneal
    (the learning rate falls linearly to 0).

    Attributes:
        model: the Stable-Baselines3 model.
    """

    algorithm: ClassVar[Any]
    policy: ClassVar[Any] = None  # By default, the plain one for the observations.
    defaults: ClassVar[Mapping[str, Any]]
    own_types: ClassVar[Mapping[str, Any]] = {
        "n_envs": int,
        "reward_scale": float,
        "anneal": bool,
        "activation": str,
        "net_arch": Any,
    }
    architecture_settings = ("net_arch", "activation", "policy_kwargs")

    def __init__(self, task: Task, **settings: Any) -> None:
        parameters = inspect.signature(self.algorithm).parameters
        types = {name: parameter.annotation for name, parameter in parameters.items()}
        types |= self.own_types
        for key in settings:
            check_choice("settings", key, sorted(types.keys() - _RESERVED))
        typed = {key: _typed(key, value, types[key]) for key, value in settings.items()}
        for_kind = kind_of(task.env_id).learner_settings
        super().__init__(task, **{**_SHARED, **self.defaults, **for_kind, **typed})
        check_choice("activation", self.settings["activation"], _ACTIVATIONS)
        check_sizes(task, self.settings)
        try:
            self.model = self._build(dict(self.settings))
        except (AssertionError, TypeError, ValueError, RuntimeError, MemoryError) as error:
            name = self.algorithm.__name__
            raise InputError(f"settings: {name} refuses {settings}: {error}") from None
        self.model.set_logger(Logger(None, []))

    @kept_random_state()
    def _build(self, settings: dict[str, Any]) -> Any:
        task, envs = self.task, settings.pop("n_envs")
        del settings["reward_scale"]
        rollout = envs * settings.get("n_steps", 1)
        if rollout > max(task.steps, _SHORT_ROLLOUT):
            raise ValueError(
                f"n_envs x n_steps is {rollout:,}, more than all the steps. Lower one."
            )
        if task.scenarios:
            env = self._training_env()
        else:
            env = DummyVecEnv([lambda: _SpacesOnly(task)] * envs)
        rate = float(settings["learning_rate"])
        anneal = settings.pop("anneal") and task.steps >= _ROLLOUTS_TO_ANNEAL * rollout
        settings["learning_rate"] = LinearSchedule(rate, 0, 1) if anneal else rate
        settings["policy_kwargs"] = {
            "net_arch": settings.pop("net_arch"),
            "activation_fn": _ACTIVATIONS[settings.pop("activation")],
            **settings.get("policy_kwargs", {}),
        }
        has_parts = isinstance(env.observation_space, spaces.Dict)
        policy = self.policy or ("MultiInputPolicy" if has_parts else "MlpPolicy")
        return self.algorithm(policy, env, seed=task.seed % 2**32, device="cpu", **settings)

    def _training_env(self) -> VecEnv:
        envs, scale, task = self.settings["n_envs"], self.settings["reward_scale"], self.task
        return BikeVecEnv(envs, task.scenarios[0], reward_scale=scale, **task.env_options)

    @kept_random_state()
    def train(self, until: int, seed: int) -> Mapping[str, float]:
        model = self.model
        model.set_random_seed(seed % 2**32)
        model.env.seed(seed)
        # New episodes, so that no env state has to be saved.
        model._last_obs = None  # noqa: SLF001
        self._cut_off_episodes()
        with suppress(_PauseError):
            model.learn(
                self.task.steps - self.steps,
                _PauseAt(until),
                log_interval=None,
                reset_num_timesteps=False,
            )
        self.steps = model.num_timesteps
        figures = {name.split("/")[-1]: float(v) for name, v in model.logger.name_to_value.items()}
        model.logger.dump()
        return figures

    def _cut_off_episodes(self) -> None:
        """Mark the episodes under way as truncated, or N-step returns would run into new ones."""
        buffer = getattr(self.model, "replay_buffer", None)
        if buffer is not None and buffer.size():
            last = buffer.pos - 1
            buffer.timeouts[last, buffer.dones[last] == 0] = 1

    def act(self, observations: NDArray[np.float32], batch: AnyBatch) -> NDArray[Any]:
        self.check_fit(batch)
        check_unwrapped(observations, batch)
        return np.asarray(self._predict(observations, batch))

    def _predict(self, observations: NDArray[np.float32], batch: AnyBatch) -> Any:
        return self.model.predict(observations, deterministic=True)[0]

    def save(self, folder: Path, *, checkpoint: bool) -> None:
        model = self.model
        if not checkpoint:
            save_weights(model.policy, folder)
            model.save(folder / "model.zip")
            return
        state = {
            "parameters": model.get_parameters(),
            "counters": {name: getattr(model, name) for name in _COUNTERS if hasattr(model, name)},
            "log_ent_coef": getattr(model, "log_ent_coef", None),
        }
        if (buffer := getattr(model, "replay_buffer", None)) is not None:
            state["position"] = (buffer.pos, buffer.full)
            state["buffer"] = {
                name: torch.from_numpy(getattr(buffer, name)[: buffer.size()])
                for name in _BUFFER_ARRAYS
                if hasattr(buffer, name)
            }
        torch.save(state, folder / "state.pt")

    def load(self, folder: Path, *, checkpoint: bool) -> None:
        model = self.model
        model.num_timesteps = self.steps
        if not checkpoint:
            load_weights(model.policy, folder)
            return
        state = torch.load(folder / "state.pt", weights_only=True)
        model.set_parameters(state["parameters"])
        vars(model).update(state["counters"])
        if state["log_ent_coef"] is not None:
            model.log_ent_coef.data.copy_(state["log_ent_coef"].data)
        if "buffer" in state:
            model.replay_buffer.pos, model.replay_buffer.full = state["position"]
            for name, values in state["buffer"].items():
                getattr(model.replay_buffer, name)[: len(values)] = values.numpy()


class PPO(SB3Learner):
    algorithm: ClassVar[Any] = stable_baselines3.PPO
    env_ids: ClassVar[Sequence[str]] = tuple(KINDS)
    defaults: ClassVar[Mapping[str, Any]] = {
        "n_steps": 10,
        "batch_size": 512,
        "n_epochs": 5,
        "learning_rate": 4e-3,
        "ent_coef": 0.01,
        "net_arch": [64, 64],
    }


class MaskablePPO(PPO):
    algorithm = sb3_contrib.MaskablePPO
    actions = ("target", "move")

    def _predict(self, observations: NDArray[np.float32], batch: AnyBatch) -> Any:
        masks = batch.action_masks()
        return self.model.predict(observations, deterministic=True, action_masks=masks)[0]


class A2C(SB3Learner):
    algorithm = stable_baselines3.A2C
    env_ids = tuple(KINDS)
    defaults: ClassVar[Mapping[str, Any]] = {
        "n_envs": 64,
        "n_steps": 5,
        "learning_rate": 3e-3,
        "ent_coef": 0.02,
        "normalize_advantage": True,
        "net_arch": [64, 64],
        "activation": "tanh",
    }


class DQN(SB3Learner):
    algorithm = stable_baselines3.DQN
    actions = ("target", "move")
    defaults: ClassVar[Mapping[str, Any]] = {
        **_OFF_POLICY,
        "train_freq": 1,
        "target_update_interval": 5000,
        "exploration_fraction": 0.5,
        "exploration_final_eps": 0.1,
        "learning_rate": 2e-3,
        "net_arch": [64, 64],
    }


class SAC(SB3Learner):
    algorithm = stable_baselines3.SAC
    actions = ("continuous",)
    default_steps = 200_000
    defaults: ClassVar[Mapping[str, Any]] = {
        **_OFF_POLICY,
        "tau": 0.02,
        "ent_coef": "auto_0.05",
        "target_entropy": -2.0,
        "learning_rate": 2e-3,
        "net_arch": [64, 64],
    }
