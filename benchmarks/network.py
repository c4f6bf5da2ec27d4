"""A network's speed, through the public interface: python benchmarks/network.py [PART...]"""

import resource
import sys
import time
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

import bikeenv
from bikeenv.kernels.cost_to_go import play, summarise
from timing import Work, compare, run, solving, vector_steps

ENV = "bikeenv/Network-v0"
CITY: Any = bikeenv.load_scenario("san-francisco")
_PLENTY = 10**6


def reduced_graph(problem: bikeenv.NetworkProblem) -> tuple[Any, Any, int]:
    """The arcs and supplies of the solver's own graph, and the loss that no plan avoids."""
    outside, arcs, floor = len(problem.visit_epochs), [], 0
    supplies = np.zeros(outside + 1, np.int64)
    for station, (docks, flow) in enumerate(zip(problem.capacities, problem.net_flow, strict=True)):
        nodes = [*np.flatnonzero(problem.visit_stations == station), outside]
        opening, *legs = (
            summarise(part, docks) for part in np.split(flow, problem.visit_epochs[nodes[:-1]])
        )
        stock, *lost = play(opening, problem.initial_stocks[station])
        supplies[nodes[0]] += stock
        floor += sum(lost)
        for tail, head, (low, high, shift, *lost) in zip(nodes, nodes[1:], legs, strict=False):
            arcs.append((tail, head, high - low, 0))
            supplies[[tail, head]] += [-low, low + shift]
            floor += sum(lost)
    for vehicle, places in enumerate(problem.vehicle_capacities):
        nodes = [*np.flatnonzero(problem.visit_vehicles == vehicle), outside]
        supplies[nodes[0]] += problem.vehicle_loads[vehicle]
        arcs += [(tail, head, places, 0) for tail, head in pairwise(nodes)]
    arcs += [(*ends, _PLENTY, 1) for n in range(outside) for ends in ((n, outside), (outside, n))]
    supplies[outside] -= supplies.sum()
    return np.array(arcs).T.copy(), supplies, floor


def min_cost_flow_loss(graph: tuple[Any, Any, int]) -> int:
    """The graph is ready-made, so OR-Tools is not charged for the reduction. bikeenv is."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    (arcs, supplies, floor), solver = graph, SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(*arcs)
    solver.set_nodes_supplies(np.arange(len(supplies)), supplies)
    solver.solve()
    return int(floor + solver.optimal_cost())


def larger_city(stations: int, vans: int) -> bikeenv.NetworkScenario:
    """Copies of San Francisco's stations. Each van repeats a route there, at random copies."""
    rng, originals, size = np.random.default_rng(0), np.resize(np.arange(35), stations), 28
    epochs, drivers = np.repeat(CITY.visit_epochs[::2], vans), np.tile(np.arange(vans), size)
    stops = []
    for pair in np.reshape(CITY.visit_stations, (size, 2)):
        copies = [rng.permutation(np.flatnonzero(originals == station)) for station in pair]
        others = rng.permutation(np.flatnonzero(~np.isin(originals, pair)))
        stops += np.concatenate([*copies, others])[:vans].tolist()
    demand = bikeenv.PoissonDemand(
        CITY.demand.rentals[originals], CITY.demand.returns[originals], 0.2
    )
    docks = np.take(CITY.capacities, originals).tolist()
    visits = (epochs.tolist(), stops, drivers.tolist())
    return bikeenv.NetworkScenario("larger", docks, demand, [20] * vans, *visits, epoch_minutes=15)


def steps(scenario: bikeenv.NetworkScenario) -> Work:
    return vector_steps(ENV, 256, len(scenario.visit_epochs) + 1, scenario=scenario, threads=1)


def against_peers() -> None:
    print("| work | per second | peer | per second | ratio |\n|---|--:|---|--:|--:|")
    envs = bikeenv.NetworkVectorEnv(100, CITY)
    envs.reset(seed=0)
    problems = [envs.batch.problem(env) for env in range(100)]
    graphs = list(map(reduced_graph, problems))
    if list(map(min_cost_flow_loss, graphs)) != [bikeenv.solve(day).loss for day in problems]:
        sys.exit("OR-Tools and bikeenv disagree on an optimum.")
    ours = solving(lambda problem: bikeenv.solve(problem).loss, problems)
    compare(
        "optimal loss", "OR-Tools on the reduced graph", ours, solving(min_cost_flow_loss, graphs)
    )
    usual, priced = steps(CITY), steps(replace(CITY, costs=bikeenv.Costs(move=0.25)))
    compare("256 envs", "CartPole-v1, 1,024 envs", usual, vector_steps("CartPole-v1", 1024))
    compare("256 envs, with a price on moves", "without", priced, usual)
    compare("256 envs, ten times the size", "the usual size", steps(larger_city(350, 20)), usual)


def decisions() -> None:
    import torch

    from bikeenv_agents import make_learner, make_policy

    torch.set_num_threads(1)
    print("\n| policy | microseconds for a decision, alone | among 256 envs |\n|---|--:|--:|")
    names = ("oracle", "do-nothing", "random", "half-full", "one-station", "forecast", "sampling")
    policies = {name: make_policy(name) for name in names}
    policies |= {name: make_learner(name, CITY) for name in ("ppo", "hindsight")}
    for name, policy in policies.items():
        times = [min(_seconds(policy, size, seed) for seed in range(3)) for size in (1, 256)]
        print(f"| `{name}` | {1e6 * times[0]:,.0f} | {1e6 * times[1]:,.1f} |", flush=True)


def _seconds(policy: Any, size: int, seed: int) -> float:
    envs, spent = bikeenv.NetworkVectorEnv(size, CITY, threads=1, **policy.env_options), 0.0
    observations = envs.reset(seed=seed)[0]
    for _ in CITY.visit_epochs:
        start = time.perf_counter()
        actions = policy(observations, envs)
        spent += time.perf_counter() - start
        observations = envs.step(actions)[0]
    return spent / size / len(CITY.visit_epochs)


def route_search() -> None:
    from bikeenv.planning import best_routes

    idle = replace(CITY, visit_epochs=(), visit_stations=(), visit_vehicles=())
    best_routes("town")
    start = time.perf_counter()
    best_routes(idle, 2)
    print(f"\nroutes for 35 stations and two vans: {time.perf_counter() - start:.1f} s")


def largest() -> None:
    from bikeenv_agents import make_policy
    from bikeenv_agents.evaluation import EpisodeSet

    city: Any = larger_city(1000, 72)
    rng, dates = np.random.default_rng(0), np.arange("2014-01", "2015-01", dtype="datetime64[D]")
    rates = (city.demand.rentals, city.demand.returns)
    counts = bikeenv.Counts(dates, *(rng.poisson(rate, (365, 1000, 96)) for rate in rates))
    city = replace(city, demand=bikeenv.RecordedDemand(counts, "2014-09-01", "2014-10-01"))
    start = time.perf_counter()
    for split in ("train", "validation", "test"):
        EpisodeSet(city, len(city.demand.rows(split)), split).play(make_policy("half-full"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(
        f"a year of 1,000 stations with {len(city.visit_epochs):,} visits a day: "
        f"{time.perf_counter() - start:.0f} s, {peak:.1f} GiB"
    )


if __name__ == "__main__":
    run(largest, against_peers, decisions, route_search)
