"""The best plan of dispatch that a search finds for the known day."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv import DispatchScenario, DispatchVectorEnv, NetworkProblem, RidersBatch
from bikeenv.dispatch.scenario import routes_in
from bikeenv.dispatch.view import DispatchBatch
from bikeenv.episodes.batch import engine_of, play_out
from bikeenv.inputs.checks import whole_number
from bikeenv.inputs.pickles import WithoutCaches
from bikeenv.kernels.compiling import Floats, Ints
from bikeenv.kernels.driving import follow_routes
from bikeenv.kernels.route_annealing import anneal_routes
from bikeenv.model.costs import whole_prices
from bikeenv.network.solver import NetworkSolution, simulate_network
from bikeenv.scenarios.scenario import identity
from bikeenv_agents.planners.beam import Beam, check_reach
from bikeenv_agents.policy import Policy

# The fades and discounts of the beams from which the search may start.
_STARTS = ((0.85, 0.85), (0.9, 0.8), (0.95, 0.9))
# In lost requests, at the first trial and at the last.
_HEAT = (0.7, 0.1)
_HOURS_OF_NEED, _LEAST_NEED = 4, 0.3
_KEPT_PLANS = 1000
_OF_RIDERS: dict[str, Any] = {"fade": 0.92, "discount": 0.8}


class Clairvoyant(WithoutCaches, Policy):
    """Knows the day. It searches for routes, and loads optimally along the best that it finds.

    The routes start as those of `beam` on the true day, and are improved by simulated annealing.
    They are not optimal, so another policy could beat it. It plans each day from its start.
    In Riders-v0 it is `beam` on the true flow, and tries no changes.

    Args:
        trials: how many changes of the routes it tries in a day.
    """

    env_ids = (DispatchScenario.env_id,)
    knows_the_day = True

    def __init__(self, trials: int = 10_000) -> None:
        self.trials = whole_number("trials", trials, 0, 10**8)

    @cached_property
    def _plans(self) -> dict[bytes, Ints]:
        return {}

    @cached_property
    def _values(self) -> dict[tuple[str, bytes], Any]:
        return {}

    def act(self, observations: Any, batch: DispatchBatch | RidersBatch) -> NDArray[Any]:
        check_reach(self, batch.scenario)
        if isinstance(batch, RidersBatch):
            return self._knowing_the_riders(batch)
        chosen, visits, used = np.zeros((batch.size, 2), np.int64), batch.visit, {}
        for env in np.flatnonzero(~batch.finished).tolist():
            day = batch.problem(env)
            drawn = (day.net_flow, day.initial_stocks, day.vehicle_loads)
            key = (
                identity(batch.scenario).encode()
                + hashlib.sha256(np.concatenate(drawn, None).data).digest()
            )
            if key not in self._plans:
                self._plans[key] = self.plan(batch.scenario, day)
            used[key] = plan = self._plans[key]
            chosen[env] = plan[min(visits[env], len(plan) - 1)]
        if len(self._plans) > max(_KEPT_PLANS, 2 * batch.size):
            self._plans = used
        return batch.action_for(*chosen.T)

    def _knowing_the_riders(self, batch: RidersBatch) -> NDArray[Any]:
        engine: Any = engine_of(batch)
        beam, scenario = Beam(**_OF_RIDERS), batch.scenario
        keys = [(identity(scenario), engine.digest(env)) for env in range(batch.size)]
        for key in self._values.keys() - set(keys):
            del self._values[key]
        for env, key in enumerate(keys):
            if key not in self._values:
                flow = engine.true_flow(env, scenario.epochs)
                self._values[key] = beam.stock_values(scenario, flow[None])
        rows = np.arange(batch.size)
        return np.asarray(beam.search(batch, lambda env: self._values[keys[env]], rows))

    def plan(self, scenario: DispatchScenario, day: NetworkProblem) -> Ints:
        """[stops, 2]: each stop's move and next station."""
        fleet, prices = scenario.fleet, whole_prices(scenario.costs)[0]
        known = (day.net_flow.astype(np.int32), np.append(day.initial_stocks, day.vehicle_loads))
        starts = (
            _driven_by(Beam(1, *start, depth=3, width=10), scenario, day) for start in _STARTS
        )
        found = routes_in(min(starts, key=lambda problem: NetworkSolution(problem).cost))
        routes = _padded(scenario, found)
        heats = np.geomspace(*_HEAT, self.trials) * (prices[0] + prices[1]) / 2
        anneal_routes(fleet, *known, prices, _needs(scenario, day), heats, np.uint64(0), routes)
        stops = np.zeros((routes.size, 4), np.int64)
        stops = stops[: follow_routes(fleet, routes, stops)]
        driven = scenario.problem_with(day.net_flow, day.initial_stocks, day.vehicle_loads, stops)
        onward = np.empty(len(stops), np.int64)
        for van, route in enumerate(routes):
            its_stops = driven.visit_vehicles == van
            onward[its_stops] = route[: its_stops.sum()]
        return np.column_stack([NetworkSolution(driven).interventions, onward])


def _driven_by(beam: Beam, scenario: DispatchScenario, day: NetworkProblem) -> NetworkProblem:
    """The day with the stops that a beam makes if its only example is that day."""
    env, values = (
        DispatchVectorEnv(1, scenario, foresight="none"),
        beam.stock_values(scenario, day.net_flow[None]),
    )
    observations = env.reset(options={"problem": day})[0]
    play_out(env.batch, observations, lambda _, batch: beam.search(batch, lambda _: values))
    return env.batch.problem()


def _padded(scenario: DispatchScenario, routes: Ints) -> Ints:
    """Long enough for any shift: each van waits at its last station."""
    longest = int(np.ptp(scenario.fleet.shifts, axis=1).max() // scenario.fleet.drives[0, 0]) + 1
    padded = np.empty((len(routes), longest), np.int64)
    for row, route, start in zip(padded, routes, scenario.vehicle_starts, strict=True):
        driven = route[route >= 0]
        row[:] = driven[-1] if len(driven) else start
        row[: len(driven)] = driven
    return padded


def _needs(scenario: DispatchScenario, day: NetworkProblem) -> Floats:
    """[epochs, stations]: running totals of what each would soon lose without a van."""
    idle = simulate_network(day)
    before = np.pad((idle.surplus + idle.stockout).T.cumsum(axis=0), ((1, 0), (0, 0)))
    epochs = np.arange(len(before) - 1)
    until = np.minimum(
        epochs + 1 + 60 * _HOURS_OF_NEED // scenario.fleet.epoch_minutes, len(epochs)
    )
    return np.ascontiguousarray(
        (np.sqrt(before[until] - before[epochs]) + _LEAST_NEED).cumsum(axis=1)
    )
