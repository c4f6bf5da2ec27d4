"""Playing a policy on a fixed set of episodes."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikeenv import InputError
from bikeenv.env import BikeEnv, make_env
from bikeenv.episodes.batch import engine_of, play_out
from bikeenv.episodes.history import History
from bikeenv.kinds import AnyBatch, AnyProblem, AnyScenario, kind_of
from bikeenv.vector import BikeVectorEnv, make_vector_env
from bikeenv_agents.policy import Policy, check_kind, derive_seed

_MAX_ENVS, _MAX_EPOCHS, _MAX_BYTES = 4096, 2**24, 2**28
# It is told, again and again, what share of a set of episodes has been played.
ON_PLAYED = ContextVar[Callable[[float], None]]("on_played", default=lambda share: None)


@dataclass(frozen=True, eq=False)
class Rollouts:
    """What a policy did, with a row per episode.

    Attributes:
        results: by the keys of `info`. Those of a step are [episodes, steps], with 0 after an
            episode's end.
    """

    results: Mapping[str, NDArray[Any]]

    @property
    def interventions(self) -> NDArray[np.int64]:
        return self.results["intervention"]

    @property
    def loss(self) -> NDArray[np.int64]:
        return self.results["episode_loss"]

    @property
    def cost(self) -> NDArray[Any]:
        return self.results["episode_cost"]

    @property
    def regret(self) -> NDArray[Any]:
        """Only where there is an oracle."""
        return np.asarray(self.cost - self.results["optimal_cost"])

    @classmethod
    def joined(cls, parts: Sequence["Rollouts"]) -> "Rollouts":
        steps = max(part.interventions.shape[1] for part in parts)

        def padded(rows: NDArray[Any]) -> NDArray[Any]:
            return np.pad(rows, ((0, 0), (0, steps - rows.shape[1]))) if rows.ndim > 1 else rows

        keys = parts[0].results
        return cls({key: np.concatenate([padded(p.results[key]) for p in parts]) for key in keys})


class Step(NamedTuple):
    """As it reached the env, behind any wrappers."""

    action: NDArray[Any]
    info: dict[str, Any]


class SingleEnvPolicy(Policy):
    """Plays in an env of its own. Its actions are then replayed, to be measured as all are."""

    @abstractmethod
    def play(self, env: BikeEnv[Any, Any], resets: Iterable[dict[str, Any]]) -> Iterator[Step]:
        """Play the episodes that these arguments of `reset` start."""

    def act(self, observations: Any, batch: Any) -> NDArray[Any]:
        raise InputError("This agent plays only whole episodes, as in `evaluate` and `watch`.")


def steps_of(
    policy: Policy, env: BikeEnv[Any, Any], resets: Iterable[dict[str, Any]]
) -> Iterator[Step]:
    """Of some episodes. Wrappers may take the env further than the step that is given."""
    if isinstance(policy, SingleEnvPolicy):
        yield from policy.play(env, resets)
        return
    for reset in resets:
        observation, ended = env.reset(**reset)[0], False
        while not ended:
            observation, _, ended, _, info = env.step(action := policy(observation, env))
            yield Step(np.array(action), info)


def next_episode(steps: Iterator[Step]) -> list[Step]:
    episode = [next(steps)]
    while "episode_cost" not in episode[-1].info:
        episode.append(next(steps))
    return episode


def _replaying(episodes: Sequence[list[Step]]) -> Callable[[Any, Any], NDArray[Any]]:
    """An `act` for a batch of these episodes. One that has ended repeats its last action."""
    visits = count()

    def act(observations: Any, batch: Any) -> NDArray[Any]:
        visit = next(visits)
        return np.array([steps[min(visit, len(steps) - 1)].action for steps in episodes])

    return act


@dataclass(frozen=True)
class EpisodeSet:
    """Episodes that depend on these fields alone. Recorded days take turns, each time with new
    loads and first stock. Their seeds lie apart from those of training and of the other splits."""

    scenario: AnyScenario
    count: int
    split: str = "test"
    seed: int = 0

    def _batches(self, **options: Any) -> Iterator[tuple[BikeVectorEnv[Any], Any]]:
        scenario = self.scenario
        size = min(_MAX_ENVS, _MAX_EPOCHS // scenario.demand.epochs)
        size = max(1, min(size, _MAX_BYTES // kind_of(scenario).engine.bytes_per_env(scenario)))
        for first in range(0, self.count, size):
            episodes = np.arange(first, min(first + size, self.count))
            env = make_vector_env(len(episodes), scenario, split=self.split, **options)
            yield env, env.reset(**self.reset_arguments(episodes))[0]

    def reset_arguments(self, episodes: int | NDArray[np.int64]) -> dict[str, Any]:
        """What makes an env play this episode, or a vector env these consecutive ones."""
        dates = self._dates
        return {
            "seed": derive_seed("evaluate", self.split, self.seed) + int(np.min(episodes)),
            "options": {} if dates is None else {"day": self._rows(episodes, len(dates))},
        }

    def resets(self) -> Iterator[dict[str, Any]]:
        return map(self.reset_arguments, range(self.count))

    @cached_property
    def _dates(self) -> NDArray[np.datetime64] | None:
        return self.scenario.days_of(self.split).dates

    def _rows(self, episodes: Any, days: int) -> Any:
        """Where the episodes are fewer than the days, they are spread over the whole split."""
        return episodes * max(days, self.count) // self.count % days

    def dates(self) -> NDArray[np.datetime64] | None:
        """Each episode's date, where days are recorded."""
        dates = self._dates
        return None if dates is None else dates[self._rows(np.arange(self.count), len(dates))]

    def problems(self) -> Iterator[AnyProblem]:
        for env, _ in self._batches():
            yield from map(env.batch.problem, range(env.num_envs))

    def history(self, episode: int, played: Rollouts) -> History:
        """Of one episode, which is played again for it."""
        env = make_vector_env(1, self.scenario, split=self.split, foresight="none")
        choices = [
            played.results[key] for key in ("intervention", "onward") if key in played.results
        ]

        def again(observations: Any, batch: Any) -> Any:
            return batch.action_for(*(made[episode, batch.visit] for made in choices))

        play_out(env.batch, env.reset(**self.reset_arguments(episode))[0], again)
        return engine_of(env.batch).history(0)

    def scores(self, played: Rollouts) -> NDArray[Any]:
        """[episodes]: what policies are ranked by."""
        return np.asarray(getattr(played, kind_of(self.scenario).measure))

    def play(self, policy: Policy, **env_options: Any) -> Rollouts:
        return Rollouts.joined([part for part, _ in self.play_batches(policy, **env_options)])

    def play_batches(
        self, policy: Policy, **env_options: Any
    ) -> Iterator[tuple[Rollouts, AnyBatch]]:
        check_kind(policy, self.scenario)
        batches = self._batches(**{**env_options, **policy.env_options})
        tell, done = ON_PLAYED.get(), 0

        def act(observations: Any, batch: Any) -> Any:
            tell((done + batch.epoch.sum() / self.scenario.epochs) / self.count)
            return policy.act(observations, batch)

        if not isinstance(policy, SingleEnvPolicy):
            for env, observations in batches:
                yield Rollouts(play_out(env.batch, observations, act)), env.batch
                done += env.num_envs
            return
        alone = make_env(self.scenario, split=self.split, **policy.env_options)
        steps = policy.play(alone, self.resets())
        for env, observations in batches:
            episodes = []
            for _ in range(env.num_envs):
                episodes.append(next_episode(steps))
                tell((done := done + 1) / self.count)
            played = Rollouts(play_out(env.batch, observations, _replaying(episodes)))
            if not np.allclose(played.cost, [made[-1].info["episode_cost"] for made in episodes]):
                raise InputError(
                    "The agent's actions cost something else when they are played again, so its "
                    "episodes were not those of the other policies. A wrapper must not step, reset "
                    "or change `env.unwrapped`, and a demand function must draw from its `rng`."
                )
            yield played, env.batch
