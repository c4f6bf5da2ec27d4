"""The speed of Riders-v0, through the public interface: python benchmarks/riders.py [PART...]"""

import resource
from dataclasses import replace

import numpy as np

import bikeenv
from timing import Work, compare, decision_seconds, run, vector_steps

ENV, CITY = "bikeenv/Riders-v0", "san-francisco-2014-riders"


def memory() -> None:
    city = bikeenv.RidersScenario.from_dispatch(bikeenv.generate_city(0, 300, 8), days=7)
    envs, ended = bikeenv.RidersVectorEnv(256, city, threads=1), False
    envs.reset(seed=0)
    while not ended:
        ended = bool(envs.step(envs.action_space.sample())[2].any())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"256 envs of metropolis for a week: {peak:.2f} GiB for the whole process\n")


def _episodes(trips: int) -> Work:
    rng, city = np.random.default_rng(0), bikeenv.RidersEnv(CITY).batch.scenario
    starts = rng.integers(7 * 1440, size=trips)
    listed = np.column_stack([starts, starts + 15, rng.integers(35, size=(trips, 2))])
    env = bikeenv.RidersEnv(replace(city, demand=bikeenv.FixedTrips(listed, 35)))

    def work() -> int:
        env.reset()
        while not env.step(np.array([20, 0]))[2]:
            pass
        return 1

    return work


def against_peers() -> None:
    print("| work | per second | peer | per second | ratio |\n|---|--:|---|--:|--:|")
    dispatch = vector_steps(
        "bikeenv/Dispatch-v0", 256, 700, scenario="san-francisco-2014-dispatch", threads=1
    )
    riders = vector_steps(ENV, 256, 700, scenario=CITY, threads=1)
    compare("256 envs", "the same city in dispatch", riders, dispatch)
    compare("weeks of a million trips", "100,000 trips", _episodes(10**6), _episodes(10**5))


def decisions() -> None:
    import torch

    from bikeenv_agents import make_learner, make_policy

    torch.set_num_threads(1)
    print("\n| policy | milliseconds for a decision, in San Francisco | in Bergen |\n|---|--:|--:|")
    policies = {name: make_policy(name) for name in ("greedy", "beam")}
    for name, policy in (policies | {"learned-beam": make_learner("learned-beam", CITY)}).items():
        cities = ("town-riders", CITY, "bergen-2024-riders")
        _, *times = (decision_seconds(policy, bikeenv.RidersEnv, city, 1) for city in cities)
        print(f"| `{name}` | {1e3 * times[0]:.2f} | {1e3 * times[1]:.2f} |", flush=True)


if __name__ == "__main__":
    run(memory, against_peers, decisions)
