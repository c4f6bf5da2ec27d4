"""The speed of dispatch, through the public interface: python benchmarks/dispatch.py [PART...]"""

import resource
from typing import Any

import bikeenv
from timing import Work, compare, decision_seconds, run, vector_steps

ENV, CITY = "bikeenv/Dispatch-v0", "san-francisco-dispatch"


def steps(scenario: Any, envs: int = 256) -> Work:
    return vector_steps(ENV, envs, 60, scenario=scenario, threads=1)


def memory() -> None:
    envs = bikeenv.DispatchVectorEnv(256, "metropolis", threads=1)
    envs.reset(seed=0)
    for _ in range(500):
        envs.step(envs.action_space.sample())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"256 envs of metropolis: {peak:.2f} GiB for the whole process\n")


def against_peers() -> None:
    print("| work | per second | peer | per second | ratio |\n|---|--:|---|--:|--:|")
    for envs in (256, 1024):
        compare(
            "256 envs",
            f"CartPole-v1, {envs:,} envs",
            steps(CITY),
            vector_steps("CartPole-v1", envs),
        )
    small, large = (steps(bikeenv.generate_city(0, size, size // 40), 64) for size in (200, 2000))
    compare("64 envs of 2,000 stations and 50 vans", "200 stations and 5 vans", large, small)


def decisions() -> None:
    import torch

    from bikeenv_agents import load_agent, make_policy

    torch.set_num_threads(1)
    print(
        "\n| policy | milliseconds for a decision, on real days | on `metropolis` |\n|---|--:|--:|"
    )
    policies = {name: make_policy(name) for name in ("half-full", "greedy", "beam", "clairvoyant")}
    for name, policy in (policies | {"general-dispatch": load_agent("general-dispatch")}).items():
        decision_seconds(policy, bikeenv.DispatchEnv, "town-dispatch", 1)
        real, large = (
            decision_seconds(policy, bikeenv.DispatchEnv, "san-francisco-2014-dispatch", 10),
            decision_seconds(policy, bikeenv.DispatchEnv, "metropolis", 1),
        )
        print(f"| `{name}` | {1e3 * real:.2f} | {1e3 * large:.2f} |", flush=True)


if __name__ == "__main__":
    run(memory, against_peers, decisions)
