"""Playing a policy on a fixed set of episodes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv import OneStationVectorEnv, Problem, Scenario
from bikeenv_agents.policy import Policy, derive_seed

_MAX_ENVS, _MAX_EPOCHS = 4096, 2**24


@dataclass(frozen=True, eq=False)
class Played:
    """What a policy did, with a row per episode."""

    interventions: NDArray[np.int64]  # [episodes, visits]
    regrets: NDArray[np.int64]  # [episodes, visits]
    loss: NDArray[np.int64]
    optimal_loss: NDArray[np.int64]


@dataclass(frozen=True)
class EpisodeSet:
    """Episodes that depend on these fields alone. Recorded days take turns, each time with new
    loads and first stock. Their seeds lie apart from those of training and of the other splits."""

    scenario: Scenario
    count: int
    split: str = "test"
    seed: int = 0

    def _batches(self, **options: Any) -> Iterator[tuple[OneStationVectorEnv, NDArray[np.float32]]]:
        size = min(_MAX_ENVS, max(1, _MAX_EPOCHS // self.scenario.demand.epochs))
        for first in range(0, self.count, size):
            episodes = np.arange(first, min(first + size, self.count))
            env = OneStationVectorEnv(len(episodes), self.scenario, split=self.split, **options)
            yield env, env.reset(**self.reset_arguments(episodes))[0]

    def reset_arguments(self, episodes: int | NDArray[np.int64]) -> dict[str, Any]:
        """What makes an env play this episode, or a vector env these consecutive ones."""
        days = self.scenario.demand.days(self.split)
        return {
            "seed": derive_seed("evaluate", self.split, self.seed) + int(np.min(episodes)),
            "options": {} if days.dates is None else {"day": self._rows(episodes, len(days))},
        }

    def _rows(self, episodes: Any, days: int) -> Any:
        """Where the episodes are fewer than the days, they are spread over the whole split."""
        return episodes * max(days, self.count) // self.count % days

    def dates(self) -> NDArray[np.datetime64] | None:
        """Each episode's date, where days are recorded."""
        dates = self.scenario.demand.days(self.split).dates
        return None if dates is None else dates[self._rows(np.arange(self.count), len(dates))]

    def problems(self) -> Iterator[Problem]:
        for env, _ in self._batches():
            yield from map(env.batch.problem, range(env.num_envs))

    def play(self, policy: Policy, **env_options: Any) -> Played:
        parts = []
        for env, observations in self._batches(**{**env_options, **policy.env_options}):
            infos = []
            while not env.batch.finished[0]:
                observations, *_, info = env.step(policy.act(observations, env.batch))
                infos.append(info)
            steps = [np.column_stack([i[key] for i in infos]) for key in ("intervention", "regret")]
            parts.append((*steps, info["episode_loss"], info["optimal_loss"]))
        return Played(*map(np.concatenate, zip(*parts, strict=True)))
