"""One station's speed, through the public interface: python benchmarks/speed.py [PART...]"""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import bikeenv
from bikeenv.reference import solve_milp
from timing import Work, compare, rates, run, scalar_steps, solving, vector_steps

ENV = "bikeenv/OneStation-v0"
COMMUTER: Any = bikeenv.load_scenario("commuter")


def long_problem(epochs: int, seed: int = 0) -> bikeenv.Problem:
    """Commuter days end to end, with a visit every 20 epochs."""
    rng = np.random.default_rng(seed)
    days = bikeenv.load_scenario("commuter").demand.days("train")
    flow = rng.poisson(np.resize(days.returns, epochs)) - rng.poisson(
        np.resize(days.rentals, epochs)
    )
    visits = np.arange(10, epochs, 20)
    loads = rng.integers(0, 13, len(visits))
    return bikeenv.Problem(25, 12, flow, visits, loads, np.full(len(visits), 12))


def min_cost_flow_loss(problem: bikeenv.Problem) -> int:
    """OR-Tools on a node for each epoch, and one for the world outside the station."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    outside = len(problem.net_flow)
    epochs, visits, loads = np.arange(outside), problem.visit_epochs, problem.vehicle_loads
    world, vehicles = np.full(outside, outside), np.full(len(visits), outside)
    solver = SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(
        # Stock carried on, surplus, stockout, unloading, loading.
        np.concatenate([epochs, epochs, world, vehicles, visits]),
        np.concatenate([epochs + 1, world, epochs, visits, vehicles]),
        np.concatenate(
            [
                np.repeat([problem.capacity, 10**6], [outside, 2 * outside]),
                loads,
                problem.vehicle_capacities - loads,
            ]
        ),
        np.repeat([0, 1, 0], [outside, 2 * outside, 2 * len(visits)]),
    )
    supplies = np.append(problem.net_flow, -problem.net_flow.sum() - problem.initial_stock)
    supplies[0] += problem.initial_stock
    solver.set_nodes_supplies(np.arange(outside + 1), supplies)
    solver.solve()
    return int(solver.optimal_cost())


def replayed_days() -> bikeenv.Scenario:
    """A year of invented days: replaying them costs what real ones do."""
    rng, base = np.random.default_rng(0), COMMUTER
    days, dates = base.demand.days("train"), np.arange("2014-01", "2015-01", dtype="datetime64[D]")
    drawn = (rng.poisson(rate, (len(dates), 96)) for rate in (days.rentals, days.returns))
    demand = bikeenv.RecordedDemand(bikeenv.Counts(dates, *drawn), "2014-09-01", "2014-10-01")
    return bikeenv.Scenario("replay", 25, demand, base.visit_epochs, base.vehicle_capacities)


def against_peers() -> None:
    print("| work | per second | peer | per second | ratio |\n|---|--:|---|--:|--:|")
    short, long = [long_problem(96, seed) for seed in range(100)], [long_problem(10_000)]
    for problem in short + long:
        if min_cost_flow_loss(problem) != bikeenv.solve(problem).loss:
            sys.exit("OR-Tools and bikeenv disagree on an optimum.")
    for work, problems, peer, solver in (
        ("solve, 96 epochs", short, "OR-Tools min-cost flow", min_cost_flow_loss),
        ("solve, 10,000 epochs", long, "OR-Tools min-cost flow", min_cost_flow_loss),
        ("solve, 10,000 epochs", long, "HiGHS on the LP", partial(solve_milp, relaxed=True)),
    ):
        compare(work, peer, solving(bikeenv.solve, problems), solving(solver, problems))
    scalar = scalar_steps(ENV, scenario="commuter")
    compare("scalar env, commuter", "CartPole-v1", scalar, scalar_steps("CartPole-v1"))
    cart_poles = vector_steps("CartPole-v1", 1024)
    commuter = vector_steps(ENV, 1024, scenario="commuter", threads=1)
    replay = vector_steps(ENV, 1024, scenario=replayed_days(), threads=1)
    synced = vector_steps(ENV, 1024, 6, scenario="commuter", vectorization_mode="sync")
    compare("1,024 envs, replayed days", "CartPole-v1, native vector", replay, cart_poles)
    compare("1,024 envs, commuter", "CartPole-v1, native vector", commuter, cart_poles)
    compare("1,024 envs, commuter", "our scalar env in SyncVectorEnv", commuter, synced)


def peak_bytes(build: Callable[[], Work]) -> int:
    build()()
    tracemalloc.start()
    build()()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def repeated_commuter(days: int) -> bikeenv.Scenario:
    base = COMMUTER
    day = base.demand.days("train")
    demand = bikeenv.PoissonDemand(np.tile(day.rentals[0], days), np.tile(day.returns[0], days))
    visits = [96 * i + epoch for i in range(days) for epoch in base.visit_epochs]
    return bikeenv.Scenario("long", 25, demand, visits, [12] * len(visits))


def scaling() -> None:
    print("\n| ten times the | time | memory |\n|---|--:|--:|")

    def batch(envs: int, days: int) -> Callable[[], Work]:
        scenario = repeated_commuter(days)
        return lambda: vector_steps(ENV, envs, 5 * days + 1, scenario=scenario, threads=1)

    def horizon(epochs: int) -> Callable[[], Work]:
        return lambda: solving(bikeenv.solve, [long_problem(epochs)])

    for name, builds, more_units in (
        ("envs, from 1,024", (batch(1024, 1), batch(10_240, 1)), 10),
        ("horizon and visits, from 96 epochs", (batch(1024, 1), batch(1024, 10)), 10),
        ("horizon and visits, from 192 epochs", (batch(1024, 2), batch(1024, 20)), 10),
        ("epochs to solve, from a million", (horizon(10**6), horizon(10**7)), 1),
    ):
        small, large = rates(*(build() for build in builds))
        low, high = map(peak_bytes, builds)
        print(f"| {name} | {more_units * small / large:.1f}x | {high / low:.1f}x |", flush=True)
    print(f"\n10 million epochs and 500,000 visits: {1 / large:.3f} s, {high / 2**20:.0f} MiB")


def threads() -> None:
    one, two = rates(
        *(vector_steps(ENV, 65_536, 6, scenario="commuter", threads=n) for n in (1, 2))
    )
    print(f"65,536 envs, two threads against one: {two / one:.2f}x")
    problems = [long_problem(2000, seed) for seed in range(2000)]

    def many(count: int) -> int:
        return len(bikeenv.solve_many(problems, threads=count))

    one, two = rates(partial(many, 1), partial(many, 2))
    print(f"solve_many, 2,000 problems of 2,000 epochs, two threads against one: {two / one:.2f}x")


def share_of_training() -> None:
    import torch

    from bikeenv_agents import make_learner
    from bikeenv_agents.vec_env import BikeVecEnv

    torch.set_num_threads(1)
    spent, step = [], BikeVecEnv.step_wait

    def timed(env: BikeVecEnv) -> Any:
        start = time.perf_counter()
        result = step(env)
        spent.append(time.perf_counter() - start)
        return result

    BikeVecEnv.step_wait = timed  # type: ignore[method-assign, assignment]
    learner = make_learner("ppo", "commuter", steps=200_000)
    start = time.perf_counter()
    learner.learn()
    print(
        f"the env's share of PPO's training time: {sum(spent) / (time.perf_counter() - start):.1%}"
    )


def start_up() -> None:
    command = [sys.executable, "-m", "bikeenv_experiments", "--help"]
    (rate,) = rates(lambda: len([subprocess.run(command, check=True, capture_output=True)]))
    print(f"bikeenv --help: {1 / rate:.2f} s")


def prices() -> None:
    free = bikeenv.load_scenario("commuter")
    priced = replace(free, costs=bikeenv.Costs(2, 1, 0.25))
    days = [long_problem(96, seed) for seed in range(100)]
    priced_days = [replace(day, costs=priced.costs) for day in days]
    for work, pair in {
        "solve": [solving(bikeenv.solve, case) for case in (priced_days, days)],
        "scalar env": [scalar_steps(ENV, scenario=case) for case in (priced, free)],
        "1,024 envs": [
            vector_steps(ENV, 1024, scenario=case, threads=1) for case in (priced, free)
        ],
    }.items():
        compare(f"{work}, with prices", "without", *pair)


def schedules() -> None:
    from bikeenv.planning import best_schedules

    best_schedules("caltrain", 1)
    for visits in (5, 15, 50):
        start = time.perf_counter()
        best_schedules("caltrain", visits)
        print(f"schedules of up to {visits} visits: {time.perf_counter() - start:.2f} s")


def measuring() -> None:
    from bikeenv_agents import make_policy
    from bikeenv_agents.evaluation import EpisodeSet
    from bikeenv_experiments.jobs.measuring import measure

    episodes = EpisodeSet(bikeenv.load_scenario("commuter"), 200_000)

    def work(action: Callable[..., Any], name: str) -> Work:
        return lambda: episodes.count if action(make_policy(name)) else 0

    for name in ("sdp", "half-full"):
        measured, played = (
            work(partial(measure, episodes=episodes), name),
            work(episodes.play, name),
        )
        compare(f"episodes of {name}, played and measured", "only played", measured, played)


def advice() -> None:
    command = [sys.executable, "-m", "bikeenv_experiments", "advise", "caltrain", "--at", "08:10"]
    command += ["--stock", "5", "--load", "10"]
    (rate,) = rates(lambda: len([subprocess.run(command, check=True, capture_output=True)]))
    print(f"bikeenv advise: {1 / rate:.2f} s")


if __name__ == "__main__":
    run(
        against_peers,
        prices,
        scaling,
        threads,
        share_of_training,
        schedules,
        measuring,
        start_up,
        advice,
    )
