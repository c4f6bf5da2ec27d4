"""Timing for the benchmarks. The sides take turns several times, and each one's best counts."""

import sys
import time
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from threadpoolctl import threadpool_limits

ROUNDS, SECONDS = 7, 0.15

# Does some work, and returns how many units that was.
Work = Callable[[], int]


def rates(*works: Work) -> list[float]:
    """Units per second of each."""
    best = [0.0] * len(works)
    for work in works:
        work()
    for _ in range(ROUNDS):
        for i, work in enumerate(works):
            units, start = 0, time.perf_counter()
            while (elapsed := time.perf_counter() - start) < SECONDS:
                units += work()
            best[i] = max(best[i], units / elapsed)
    return best


def compare(work: str, peer: str, ours: Work, theirs: Work) -> None:
    our_rate, other = rates(ours, theirs)
    print(
        f"| {work} | {our_rate:,.0f} | {peer} | {other:,.0f} | {our_rate / other:,.2f}x |",
        flush=True,
    )


def solving(solver: Callable[[Any], Any], problems: list[Any]) -> Work:
    return lambda: len([solver(problem) for problem in problems])


def scalar_steps(name: str, **options: Any) -> Work:
    env = gymnasium.make(name, **options)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(1000)]

    def work() -> int:
        for action in actions:
            if any(env.step(action)[2:4]):
                env.reset()
        return len(actions)

    return work


def vector_steps(name: str, envs: int, calls: int = 24, **options: Any) -> Work:
    env = gymnasium.make_vec(name, envs, **options)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(calls)]

    def work() -> int:
        # The call after an episode's end only resets: it takes time, but counts as no step.
        return sum(envs - int(np.count_nonzero(env.step(action)[2])) for action in actions)

    return work


def decision_seconds(policy: Any, env_class: Any, scenario: str, episodes: int) -> float:
    """In a single env, with all that the policy prepares for each episode."""
    env, spent = env_class(scenario, split="validation"), []
    for episode in range(episodes):
        observation, ended = env.reset(seed=episode)[0], False
        while not ended:
            start = time.perf_counter()
            action = policy(observation, env)
            spent.append(time.perf_counter() - start)
            observation, _, ended, *_ = env.step(action)
    return float(np.mean(spent))


def run(*parts: Callable[[], None]) -> None:
    """The parts that the command line names, or else all, on one thread."""
    with threadpool_limits(1):
        for part in parts:
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part()
