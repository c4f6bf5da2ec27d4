"""PPO whose first rollouts teach it a planner's actions, in one city or in several."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import stable_baselines3
import torch
from numpy.typing import NDArray
from stable_baselines3.common.utils import update_learning_rate
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn, VecEnvWrapper

from bikeenv_agents.learner import largest_vehicle
from bikeenv_agents.planners.beam import Beam
from bikeenv_agents.vec_env import BikeVecEnv

_EPOCHS, _BATCH, _RATE, _LAST_RATE = 4, 256, 5e-3, 3e-4
# One action that the policy finds all but impossible must not decide a whole update.
_LEAST_LOG_PROBABILITY = -30


class TaughtCities(VecEnvWrapper):
    """Dispatch envs of equally many stations, side by side. The first has the largest van.

    Attributes:
        lessons: what a quick beam would have done at each step; None while it is not asked.
    """

    def __init__(self, cities: Sequence[BikeVecEnv]) -> None:
        super().__init__(cities[0])
        self.num_envs = sum(city.num_envs for city in cities)
        self.lessons: list[NDArray[np.int64]] | None = None
        self.move_to(cities)

    def move_to(self, cities: Sequence[BikeVecEnv]) -> None:
        self._cities, self._teachers = cities, [Beam(days=30, depth=5, width=5) for _ in cities]
        most = self.action_space.nvec[0] // 2  # type: ignore[attr-defined]
        self._offsets = [np.array([most - largest_vehicle(c.batch.scenario), 0]) for c in cities]

    def seed(self, seed: int | None = None) -> list[Any]:
        seeds: list[Any] = []
        for city in self._cities:
            seeds += city.seed(None if seed is None else seed + len(seeds))
        return seeds

    def reset(self) -> Any:
        return _joined([city.reset() for city in self._cities])

    def step_async(self, actions: NDArray[Any]) -> None:
        if self.lessons is not None:
            taught = zip(self._teachers, self._cities, self._offsets, strict=True)
            self.lessons.append(np.concatenate([t.act(None, c.batch) + o for t, c, o in taught]))
        parts = np.split(actions, len(self._cities))
        for city, its_actions, offset in zip(self._cities, parts, self._offsets, strict=True):
            city.step_async(its_actions - offset)

    def step_wait(self) -> VecEnvStepReturn:
        seen, rewards, dones, infos = zip(*(city.step_wait() for city in self._cities), strict=True)
        every_info = [info for part in infos for info in part]
        return _joined(seen), np.concatenate(rewards), np.concatenate(dones), every_info


def _joined(parts: Sequence[Any]) -> Any:
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


class ImitatingPPO(stable_baselines3.PPO):
    """For its first `imitation_steps`, the policy drives, and learns the teacher's actions in the
    states that it meets (DAgger: Ross, Gordon and Bagnell, 2011). The critic learns as in PPO."""

    imitation_steps = 0

    def collect_rollouts(self, env: Any, *arguments: Any, **options: Any) -> bool:
        env.lessons = [] if self.num_timesteps < self.imitation_steps else None
        return super().collect_rollouts(env, *arguments, **options)

    def train(self) -> None:
        if (lessons := getattr(self.env, "lessons", None)) is None:
            return super().train()
        policy, done = self.policy, self.num_timesteps - self.n_envs * self.n_steps
        rate = np.interp(done, [0, self.imitation_steps], [_RATE, _LAST_RATE])
        update_learning_rate(policy.optimizer, float(rate))
        policy.set_training_mode(True)
        self.rollout_buffer.actions[:] = lessons
        for _ in range(_EPOCHS):
            for batch in self.rollout_buffer.get(_BATCH):
                values, logs, _ = policy.evaluate_actions(batch.observations, batch.actions)
                unlike = -logs.clamp(min=_LEAST_LOG_PROBABILITY).mean()
                loss = unlike + self.vf_coef * (values.flatten() - batch.returns).square().mean()
                policy.optimizer.zero_grad()
                loss.backward()
                torch.nn.utils.clip_grad_norm_(policy.parameters(), self.max_grad_norm)
                policy.optimizer.step()
        self.logger.record("train/imitation_loss", unlike.item())
