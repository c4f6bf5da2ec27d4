"""The audit: does an agent's behaviour depend on the future, on earlier plays, or on chance?"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bikeenv.env import make_env
from bikeenv.episodes.batch import engine_of
from bikeenv.kinds import AnyScenario
from bikeenv_agents.evaluation import EpisodeSet, next_episode, steps_of
from bikeenv_agents.policy import Policy, derive_seed
from bikeenv_agents.random_state import kept_random_state, seed_globals

# It plays about this many steps each time, and at most this share of the episodes.
_STEPS, _SHARE, _MOST_EPISODES = 300, 1 / 20, 24
# How far into their episodes the twins part from them, in turn.
_PARTINGS = (1 / 2, 1 / 4, 3 / 4)

Actions = list[Any]


class _Twin(NamedTuple):
    """An episode whose first decisions have the same past as those of `episode`."""

    episode: int
    decisions: int
    scenario: AnyScenario
    reset: dict[str, Any]


class Audit:
    """Make it before a policy is scored, and ask for its `caveats` afterwards.

    Args:
        unplayed: gives a copy of the policy that has played nothing, as far as there can be one.
            The scored one may have kept what it read of the true days.
    """

    def __init__(
        self, policy: Policy, unplayed: Callable[[], Policy], episodes: EpisodeSet
    ) -> None:
        self._policy, self._unplayed, self._episodes = policy, unplayed(), episodes
        middle = episodes.count // 2
        # The scoring gets the random numbers that it would get without an audit.
        with kept_random_state():
            self._before = {middle: self._play([middle], 0)[0]}
            steps = len(self._before[middle])
            count = int(min(_MOST_EPISODES, _STEPS / steps, _SHARE * episodes.count))
            spread = {i * episodes.count // count for i in range(count)} - self._before.keys()
            others = sorted(spread)[: max(0, count - 1)]
            self._before |= zip(others, self._play(others, 0), strict=True)

    def caveats(self) -> list[str]:
        with kept_random_state():
            return self._same_days_again() or self._other_futures()

    def _same_days_again(self) -> list[str]:
        # Wrappers are made anew for each series of episodes, so one is played twice in a series.
        chosen = [*self._before, next(iter(self._before))]
        # A policy that does not say that it is random must not depend on its seed.
        again = self._play(chosen, 0 if self._policy.stochastic else 1)
        for episode, actions in zip(chosen, again, strict=True):
            if step := _first_difference(self._before[episode], actions):
                return [
                    f"It played episode {episode} again with the same seed, and its action at step "
                    f"{step} was another. So it remembers earlier episodes, or it is random and "
                    "does not say so. Forget all at each reset, freeze a normaliser's statistics, "
                    "and make a random agent a Policy with `stochastic = True` and a `seed` method."
                ]
        return []

    def _other_futures(self) -> list[str]:
        if self._episodes.scenario.demand.is_fixed:
            return []
        for twin in self._twins():
            (actions,) = self._actions(self._unplayed, twin.scenario, [twin.reset], 0)
            shared = slice(twin.decisions)
            if step := _first_difference(self._before[twin.episode][shared], actions[shared]):
                return [
                    f"Its action at step {step} of episode {twin.episode} changed when only later "
                    "riders were changed, so it sees the future. The usual causes are reading "
                    "`days.net_flow`, `problem`, the oracle or the scenario's later days, a search "
                    "on a deep copy and not on a `fork`, and a wrapper that shows it the reward or "
                    "`info`, where a regret depends on the rest of the day."
                ]
        return []

    def _twins(self) -> Iterator[_Twin]:
        """The latest day comes first, since a policy may keep the earlier days that it reads."""
        episodes, rng = self._episodes, np.random.default_rng(0)
        env = make_env(episodes.scenario, split=episodes.split, **self._policy.env_options)
        engine, dates = engine_of(env.batch), episodes.dates()
        shares = {e: _PARTINGS[i % len(_PARTINGS)] for i, e in enumerate(self._before)}
        in_order = sorted(shares, key=lambda e: (dates is None or dates[e], shares[e]))
        for episode in reversed(in_order):
            actions, reset = self._before[episode], episodes.reset_arguments(episode)
            env.reset(**reset)
            moments = [int(engine.moments()[0])]
            for action in actions[: int(shares[episode] * len(actions))]:
                env.step(action)
                moments.append(int(engine.moments()[0]))
            scenario, options = engine.twin(rng)
            # A move may show something of its own epoch to the later stops in it.
            decisions = moments.index(moments[-1]) + 1
            yield _Twin(
                episode, decisions, scenario, reset | {"options": reset["options"] | options}
            )

    def _play(self, chosen: Sequence[int], seed: int) -> list[Actions]:
        resets = list(map(self._episodes.reset_arguments, chosen))
        return self._actions(self._policy, self._episodes.scenario, resets, seed)

    def _actions(
        self, policy: Policy, scenario: AnyScenario, resets: list[dict[str, Any]], seed: int
    ) -> list[Actions]:
        def seeded() -> Iterator[dict[str, Any]]:
            for reset in resets:
                policy.seed(own := derive_seed("audit", seed, reset["seed"]))
                if policy.stochastic:
                    seed_globals(own % 2**32)
                yield reset

        env = make_env(scenario, split=self._episodes.split, **policy.env_options)
        steps = steps_of(policy, env, seeded())
        return [[step.action for step in next_episode(steps)] for _ in resets]


def _first_difference(one: Actions, other: Actions) -> int:
    """The number of that step, from 1; or 0 if there is none."""
    same = [np.allclose(*pair, rtol=0, atol=1e-5) for pair in zip(one, other, strict=False)]
    return 0 if all(same) else same.index(False) + 1
