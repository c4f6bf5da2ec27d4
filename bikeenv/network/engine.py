"""The engine of a network."""

from itertools import zip_longest
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bikeenv.episodes.actions import ActionCoding
from bikeenv.episodes.engine import ResetPlan, Tally, box_of
from bikeenv.episodes.visits import VisitEngine
from bikeenv.kernels import network_episodes as kernels
from bikeenv.kernels.compiling import Floats, InParts, Ints
from bikeenv.kernels.episodes import PLAY_GIVEN, intervention_of
from bikeenv.kernels.min_cost_flow import COLUMNS
from bikeenv.kernels.model import vehicle_limits
from bikeenv.kernels.network_observing import STOP_FEATURES, VEHICLE_FEATURES
from bikeenv.kernels.network_state import NetworkState
from bikeenv.kernels.tallying import tally_networks
from bikeenv.network.city_engine import CityEngine
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.scenario import NetworkScenario
from bikeenv.network.tables import forecasts_of, routes_of, source_of
from bikeenv.scenarios.rest_of_day import FlowBounds, RestOfDay, flow_shown_by


class NetworkEngine(CityEngine, VisitEngine):
    fixed_fields = (*CityEngine.fixed_fields, "visit_epochs", "visit_stations", "visit_vehicles")
    scenario: NetworkScenario
    now: NetworkState

    def _set_up(self, action: str, lookahead: int) -> None:
        scenario, stops = self.scenario, range(lookahead)
        ahead = {f"{name}_{i}": bounds for i in stops for name, bounds in STOP_FEATURES.items()}
        docks, vehicle = max(scenario.capacities), max(scenario.vehicle_capacities, default=0)
        self.feature_names = tuple(features := VEHICLE_FEATURES | ahead)
        self._describe_city(ActionCoding(action, docks, vehicle), box_of(features))
        self._routes, self._source = routes_of(scenario), source_of(scenario.demand, self.days)
        self._forecasts = forecasts_of(self._routes, self.days, self.foresight, self.size)
        self.now = self._new_state()
        self._start = InParts(kernels.start, self.size, self.parts)
        self._advance = InParts(kernels.advance, self.size, self.parts)
        self._replay = InParts(kernels.replay, 1, 1)

    def _new_state(self) -> NetworkState:
        rows = self._rows
        (stations, epochs), routes = self.scenario.demand.shape, self._routes
        visits, vehicles = len(routes.visits) - 1, len(routes.vehicle_capacities)
        return NetworkState(
            self.episodes,
            flows=rows(stations, epochs, dtype=np.int32),
            activity=rows(epochs + 1),
            first_bikes=rows(stations + vehicles),
            stocks=rows(stations),
            since=rows(stations),
            loads=rows(vehicles),
            made=rows(visits),
            to_go=rows(),
            legs=rows(visits + stations, 5),
            flow=rows(len(routes.links), COLUMNS),
            work=rows(3, len(routes.links), dtype=np.uint32),
        )

    @staticmethod
    def bytes_per_env(scenario: NetworkScenario) -> int:
        stations, epochs = scenario.demand.shape
        return stations * (12 * epochs + 80) + 220 * (len(scenario.visit_epochs) + 1)

    def start(self, orders: ResetPlan, observations: NDArray[np.float32]) -> None:
        self._generate(orders, self.now.flows)
        state = (self.rules, self._routes, self.now, self._forecasts, self._source)
        self._start(*state, orders.first_bikes, orders.what, observations)
        self.started = True

    def advance(
        self, indices: Ints, observations: NDArray[np.float32], rewards: Floats, results: Ints
    ) -> None:
        state = (self.rules, self._routes, self.now, self._forecasts)
        self._advance(*state, indices, observations, rewards, results)

    def steps(self, env: int) -> int:
        return len(self._routes.visits) - 1

    def present(self, field: str) -> Ints:
        """[envs]: a field of the VISIT that is to be decided."""
        return self._routes.visits[field][self.state("visit")].astype(np.int64)

    def moments(self) -> Ints:
        return self.present("epoch")

    def stocks(self) -> Ints:
        self.check_started()
        stocks = np.empty_like(self.now.stocks)
        kernels.present_stocks(self._routes, self.now, stocks)
        return stocks

    def loads(self) -> Ints:
        self.check_started()
        return self.now.loads[:, :-1].copy()

    def limits(self) -> tuple[Ints, Ints]:
        load = self.now.loads[np.arange(self.size), self.present("vehicle")]
        return vehicle_limits(load, self.present("vehicle_capacity"))

    def capacity(self) -> Ints:
        return self.present("capacity")

    def best_interventions(self) -> Ints:
        moves = np.zeros(self.size, np.int64)
        kernels.best_interventions(self.rules, self._routes, self.now, moves)
        return moves

    def action_costs(self) -> Ints:
        costs = np.zeros((self.size, self.coding.count), np.int64)
        kernels.price_actions(self.rules, self._routes, self.now, costs)
        return costs

    def problem(self, env: int) -> NetworkProblem:
        stocks, loads = self._first_stocks_and_loads(env)
        return self.scenario.problem_with(self.now.flows[env], stocks, loads)

    def interventions(self, env: int) -> Ints:
        made = min(self.episodes["visit"][env], len(self.scenario.visit_epochs))
        return np.array(self.now.made[env, :made])

    def tally(self) -> Tally:
        state, scenario, stations = self.now, self.scenario, len(self.scenario.capacities)
        idle = np.zeros((self.size, 2), np.int64)
        lost = np.zeros((2, *scenario.demand.shape), np.int64)
        tally_networks(self._routes, state, idle, lost)
        stocks, opening = state.first_bikes[:, :stations], state.legs[:, -stations:]
        outside = np.abs(stocks - np.clip(stocks, opening[:, :, 0], opening[:, :, 1]))
        systemic = outside.sum(axis=1) + state.legs[:, :, 3:].sum(axis=(1, 2))
        shared = np.concatenate(
            [np.array(getattr(scenario, name), np.int32) for name in self.fixed_fields]
        )
        flows, fixed = state.flows.reshape(self.size, -1), np.tile(shared, (self.size, 1))
        inputs = np.column_stack([flows, state.first_bikes.astype(np.int32), fixed])
        return Tally(
            inputs, flows, idle, systemic if scenario.visit_epochs else idle.sum(axis=1), lost
        )

    def changing(self) -> list[str]:
        return [*super().changing(), *["_forecasts"] * (self.foresight == "perfect")]

    def _take(self, source: Self, env: int) -> None:
        super()._take(source, env)
        if self.foresight == "perfect":
            for mine, theirs in zip(self._forecasts[:3], source._forecasts, strict=False):
                mine[0] = theirs[env]

    def _redraw_future(self, rest: RestOfDay) -> None:
        """The episode is played again on the new flow, so the oracle and the totals are its own."""
        epoch, now = int(self.present("epoch")[0]), self.now
        flow = rest.draw(now.flows[0], epoch, self._flow_shown(epoch)).net_flow
        self._check_flows(flow[None])
        moves = now.made[0, : self.episodes["visit"][0]].copy()
        observations = self.new_observations()
        now.flows[0] = flow
        self.episodes["count"] -= 1
        self.start(ResetPlan(np.full(1, PLAY_GIVEN), self.draw_all.first_bikes), observations)
        state = (self.rules, self._routes, now, self._forecasts, np.zeros(1, np.int64))
        self._replay(moves, *state, observations, *self.new_results())

    def _flow_shown(self, epoch: int) -> FlowBounds:
        """What the stops that were already made in the present epoch have shown of its flow."""
        state, visits, bounds = self.now, self._routes.visits, {}
        loads, made = state.loads[0].copy(), self.episodes["visit"][0]
        now = np.flatnonzero(visits["epoch"][:made] == epoch)
        for i, action in zip_longest(now[::-1], self.played[::-1][: len(now)]):
            station, vehicle = visits[i]["station"], visits[i]["vehicle"]
            loads[vehicle] += state.made[0, i]
            left = state.stocks[0, station]
            found = left - state.made[0, i]
            limits = vehicle_limits(loads[vehicle], visits[i]["vehicle_capacity"])
            asked = left  # An earlier release's pickle holds no action.
            if action is not None:
                asked = found + intervention_of(self.rules[0], action, found, *limits)
            if shown := flow_shown_by(asked, left, visits[i]["capacity"]):
                bounds[int(station)] = shown
        return bounds
