"""The engine of one station."""

from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bikeenv.episodes.actions import ActionCoding
from bikeenv.episodes.engine import InitialBikes, ResetPlan, Tally, box_of, unit_share
from bikeenv.episodes.visits import VisitEngine
from bikeenv.errors import InputError
from bikeenv.kernels import episodes as kernels
from bikeenv.kernels.compiling import Floats, InParts, Ints
from bikeenv.kernels.model import vehicle_limits
from bikeenv.kernels.observing import PRESENT_FEATURES, VISIT_FEATURES
from bikeenv.kernels.state import STOP
from bikeenv.kernels.tallying import tally_stations
from bikeenv.model.problem import Problem
from bikeenv.scenarios.demand import flow_tables
from bikeenv.scenarios.rest_of_day import RestOfDay
from bikeenv.station.day_table import DayTable, stopping_points
from bikeenv.station.scenario import Scenario

_NO_TABLES = (np.zeros((0, 0, 0), np.int64), np.zeros((0, 0), np.int64))


class StationEngine(VisitEngine):
    envs_per_thread = 4096
    scenario: Scenario

    def _set_up(self, action: str, lookahead: int) -> None:
        scenario = self.scenario
        vehicles, demand = stopping_points(scenario)[1], scenario.demand
        lookahead = min(len(vehicles), lookahead)
        ahead = {f"{name}_{i}": b for i in range(lookahead) for name, b in VISIT_FEATURES.items()}
        first_bikes = {
            "initial_stock": InitialBikes(scenario.initial_stock, scenario.capacity),
            "vehicle_loads": InitialBikes(scenario.vehicle_loads, scenario.vehicle_capacities),
        }
        coding, rules = ActionCoding(action, scenario.capacity, max(vehicles)), self.rules
        self.feature_names = tuple(features := PRESENT_FEATURES | ahead)
        self._describe(coding, box_of(features), first_bikes)
        rules["lookahead"], rules["bike"] = lookahead, unit_share(max(scenario.capacity, *vehicles))
        self._table = DayTable(rules, scenario, self.days, self.size, self.foresight == "forecast")
        self._flow_tables = flow_tables(demand.poisson) if demand.poisson else _NO_TABLES
        self._start = InParts(kernels.start, self.size, self.parts)
        self._advance = InParts(kernels.advance, self.size, self.parts)
        self._visits = len(vehicles)
        self._stops = np.zeros((self.size, len(vehicles) + 1), STOP)
        self._given: dict[int, tuple[Problem, int]] = {}
        # A fork of a recorded day plays a given problem, and has its trips [2, epochs] as well.
        self._given_trips: dict[int, Ints] = {}

    @staticmethod
    def bytes_per_env(scenario: Scenario) -> int:
        return 8 * scenario.demand.epochs + 200 * max(1, len(scenario.visit_epochs))

    def start(self, orders: ResetPlan, observations: NDArray[np.float32]) -> None:
        table = self._table
        self._generate(orders, table.flows)
        state = (self.rules, self.episodes, self._stops, table.days, table.legs)
        sources = (table.flows, orders.first_bikes, *self._flow_tables)
        self._start(*state, *sources, orders.what, observations)
        self.started = True

    def advance(
        self, indices: Ints, observations: NDArray[np.float32], rewards: Floats, results: Ints
    ) -> None:
        table = self._table
        arguments = (self.rules, self.episodes, self._stops, table.days, table.legs, indices)
        self._advance(*arguments, observations, rewards, results)

    def steps(self, env: int) -> int:
        if not self._given:
            return self._visits
        return int(self._table.days["visits"][self.episodes["day"][env]])

    def loads(self) -> Ints:
        self.check_started()
        return self._stops["load"][:, :-1].astype(np.int64)

    def limits(self) -> tuple[Ints, Ints]:
        visit = self.state("visit")
        load = self._stops["load"][np.arange(self.size), visit].astype(np.int64)
        vehicle = self._table.legs["vehicle_capacity"][self.episodes["day"], visit]
        return vehicle_limits(load, vehicle)

    def capacity(self) -> Ints:
        return self._table.days["capacity"][self.state("day")].astype(np.int64)

    def best_interventions(self) -> Ints:
        moves = np.empty(self.size, np.int64)
        kernels.best_interventions(self.rules, self.episodes, self._stops, self._table.legs, moves)
        return moves

    def action_costs(self) -> Ints:
        costs = np.empty((self.size, self.coding.count), np.int64)
        kernels.price_actions(self.rules, self.episodes, self._stops, self._table.legs, costs)
        return costs

    def problem(self, env: int) -> Problem:
        episode, scenario = self.episodes[env], self.scenario
        if episode["day"] >= self._table.own_rows:
            return self._given[env][0]
        return Problem(
            scenario.capacity,
            episode["initial_stock"],
            self._table.flows[episode["day"]],
            scenario.visit_epochs,
            self._stops["load"][env, : len(scenario.visit_epochs)],
            scenario.vehicle_capacities,
            scenario.costs,
        )

    def drawn(self) -> tuple[Ints, Ints, Ints]:
        flows = self._table.flows[self.state("day")]
        return (
            flows,
            self.state("initial_stock"),
            self.loads()[:, : len(self.scenario.visit_epochs)],
        )

    def moments(self) -> Ints:
        return self._table.legs["epoch"][self.state("day"), self.state("visit")].astype(np.int64)

    def flow_so_far(self) -> Floats:
        flows = self._table.flows[self.state("day")]
        return np.where(np.arange(flows.shape[1]) < self.moments()[:, None], flows, np.nan)

    def trips_so_far(self) -> Floats:
        if not (demand := self.scenario.demand.recorded):
            return np.full((self.size, 2), np.nan)
        trips = demand.trips_before(demand.rows(self.split)[self.forecast_rows()], self.moments())
        for env in self.playing_given():
            given = self._given_trips.get(env)
            trips[env] = np.nan if given is None else given[:, : self.moments()[env]].sum(axis=1)
        return trips

    def jump(self, visit: int, stock: int) -> NDArray[np.float32]:
        """Put every env at a visit with this stock, and observe it. Its totals are then void."""
        self.episodes["visit"], self.episodes["stock"] = visit, stock
        observations = self.new_observations()
        self.start(self.orders({}, np.zeros(self.size, bool)), observations)
        return observations

    def interventions(self, env: int) -> Ints:
        made = min(self.episodes["visit"][env], len(self.problem(env).visit_epochs))
        return self._stops["intervention"][env, :made].astype(np.int64)

    def forecast_rows(self) -> Ints:
        rows = self.state("day") * self.recorded
        for env, (_, row) in self.playing_given().items():
            rows[env] = row
        return rows

    def tally(self) -> Tally:
        station, table, rows = self.scenario, self._table, self.episodes["day"]
        visits = np.array([station.visit_epochs, station.vehicle_capacities], np.int64)
        flows, stocks, loads = self.drawn()
        idle, lost = np.zeros((self.size, 2), np.int64), np.zeros((2, 1, flows.shape[1]), np.int64)
        plans = self._stops["intervention"][:, : visits.shape[1]].astype(np.int64)
        tally_stations(station.capacity, stocks, flows, visits[0], plans, idle, lost)
        opening = table.days[rows]
        systemic = np.abs(stocks - np.clip(stocks, opening["low"], opening["high"]))
        for kind in ("stockouts", "surplus"):
            systemic += opening[kind] + table.legs[kind][rows, :-1].sum(axis=1)
        if not len(station.visit_epochs):  # The stand-in vehicle could not help.
            systemic = idle.sum(axis=1)
        # These are the fields of each Problem, in their order.
        epochs, vehicles = np.broadcast_to(visits[:, None], (2, self.size, visits.shape[1]))
        fields = (self.capacity(), stocks, flows, epochs, loads, vehicles)
        return Tally(np.column_stack(fields), flows, idle, systemic, lost)

    def playing_given(self) -> dict[int, tuple[Problem, int]]:
        """By env, the problem given at reset and the row of its forecast."""
        rows = self.episodes["day"]
        return {e: given for e, given in self._given.items() if rows[e] >= self._table.own_rows}

    def changing(self) -> list[str]:
        return [*super().changing(), "_table", "_stops", "_given", "_given_trips"]

    def replay(self, plan: ResetPlan, moves: Ints, made: Ints) -> None:
        """Start the episodes again, and make the first `made` [envs] of `moves` [envs, visits]."""
        observations, results = self.new_observations(), self.new_results()
        self.episodes["count"] -= 1
        self.start(plan, observations)
        finished, stock = self.episodes["finished"], self.episodes["stock"]
        for visit in range(made.max()):
            finished += made == visit  # An env that has got there rests, as a finished one does.
            self.advance(
                self.coding.index_of(moves[:, visit].astype(np.int64), stock),
                observations,
                *results,
            )
        finished -= made < made.max()

    def _trips(self, env: int) -> Ints | None:
        """[2, epochs]: the rentals and returns of an env's day, where they are known."""
        if env in self.playing_given():
            return self._given_trips.get(env)
        if not (demand := self.scenario.demand.recorded):
            return None
        row = np.searchsorted(demand.kept.dates, self.days.dates[self.episodes["day"][env]])
        return np.array([demand.kept.rentals[row], demand.kept.returns[row]])

    def _play_as(self, source: Self, env: int, problem: Problem, trips: Ints | None) -> None:
        """Make the moves of an env in another problem, whose oracle and totals it then has."""
        moves, made = source._stops["intervention"][[env]], source.state("visit")[[env]]
        self._give(0, problem, int(source.forecast_rows()[env]))
        self._given_trips |= {} if trips is None else {0: trips}
        self.replay(
            ResetPlan(np.full(1, kernels.PLAY_GIVEN), self.draw_all.first_bikes), moves, made
        )

    def _take(self, source: Self, env: int) -> None:
        self._play_as(source, env, source.problem(env), source._trips(env))

    def _redraw_future(self, rest: RestOfDay) -> None:
        epoch, trips, problem = int(self.moments()[0]), self._trips(0), copy(self.problem(0))
        day = rest.draw(problem.net_flow, epoch, {})
        self._check_flows(day.net_flow[None])
        vars(problem)["net_flow"] = day.net_flow
        if trips is not None:
            trips = None if day.trips is None else np.hstack([trips[:, :epoch], day.trips])
        self._play_as(self, 0, problem, trips)

    def _check_fit(self, problem: Any) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"problem: must be a bikeenv.Problem, not {type(problem).__name__}.")
        for what, size, limit in (
            ("capacity", problem.capacity, self.scenario.capacity),
            ("number of epochs", len(problem.net_flow), self.scenario.demand.epochs),
            ("number of visits", len(problem.visit_epochs), self._visits),
            ("vehicle capacity", problem.vehicle_capacities.max(initial=0), self.coding.offset),
        ):
            if size > limit:
                raise InputError(
                    f"problem: its {what} is {size}, but this env's spaces allow {limit}. "
                    "Make the env with scenario=problem."
                )

    def _give(self, env: int, problem: Problem, forecast_row: int) -> None:
        self._given[env] = (problem, forecast_row)
        self._given_trips.pop(env, None)
        self.episodes["day"][env] = self._table.place(env, problem, self.days, forecast_row)
        self.episodes["initial_stock"][env] = problem.initial_stock
        self._stops["load"][env] = 0
        self._stops["load"][env, : len(problem.vehicle_loads)] = problem.vehicle_loads
