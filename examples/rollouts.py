"""Plan by rollouts: try some moves on imagined days, and play each day out with a simple rule."""

import gymnasium
import numpy as np

import bikeenv

DAYS, IMAGINED_DAYS, MOVES = 10, 6, 6
env = gymnasium.make("bikeenv/OneStation-v0", scenario="commuter", reward="cost").unwrapped
rng = np.random.default_rng(0)


def half_full(env: bikeenv.OneStationEnv) -> int:
    return env.batch.action_for(env.batch.capacity // 2 - env.batch.stock)[0]


def rollout(action: int, seed: int) -> float:
    imagined = env.fork(seed)  # A deep copy would know the true day.
    _, total, ended, _, _ = imagined.step(action)
    while not ended:
        _, reward, ended, _, _ = imagined.step(half_full(imagined))
        total += reward
    return total


def best_action() -> int:
    feasible = np.flatnonzero(env.action_masks())
    actions = np.linspace(feasible[0], feasible[-1], MOVES).round().astype(int)
    seeds = rng.integers(2**32, size=IMAGINED_DAYS)  # Every action meets the same days.
    return max(actions, key=lambda action: sum(rollout(action, seed) for seed in seeds))


for name, choose in (("simple rule", lambda: half_full(env)), ("agent", best_action)):
    regret = 0
    for day in range(DAYS):
        env.reset(seed=day)
        while not env.batch.finished[0]:
            regret += env.step(choose())[-1]["regret"]
    print(f"The {name} has a regret of {regret / DAYS:.2f}")
