"""The engine of dispatch."""

from typing import Any

import numpy as np

from bikeenv.dispatch.fleet_engine import FleetEngine, Observations
from bikeenv.dispatch.scenario import DispatchScenario
from bikeenv.episodes.engine import ResetPlan, Tally
from bikeenv.kernels import dispatch_episodes as kernels
from bikeenv.kernels import dispatch_observing as observing
from bikeenv.kernels import dispatch_state
from bikeenv.kernels.compiling import Floats, InParts, Ints
from bikeenv.kernels.dispatch_state import DispatchState, Forecasts
from bikeenv.kernels.driving import MINUTE, Fleet
from bikeenv.kernels.state import Records
from bikeenv.network.history import CityHistory, city_history
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.solver import simulate_network
from bikeenv.network.tables import source_of
from bikeenv.scenarios.rest_of_day import RestOfDay, flow_shown_by


class DispatchEngine(FleetEngine):
    episode_results, priced_results = dispatch_state.EPISODE_RESULTS, dispatch_state.PRICED_RESULTS
    figures = ("loading_regret",)
    now: DispatchState

    def _set_up(self) -> None:
        flows = self._rows(*self.scenario.demand.shape, dtype=np.int32)
        self.now = DispatchState(
            flows=flows, asked=self._rows(flows.shape[1]), **self._shared_state()
        )
        self._source = source_of(self.scenario.demand, self.days)
        self._start, self._advance, self._price_loading = (
            InParts(function, self.size, self.parts)
            for function in (kernels.start, kernels.advance, kernels.price_loading)
        )

    @staticmethod
    def bytes_per_env(scenario: DispatchScenario) -> int:
        stations, epochs = scenario.demand.shape
        return (
            stations * (epochs + 2) * 4 * (1 + observing.AHEAD_COLUMNS) + 32 * scenario.most_stops
        )

    def _shared(self) -> tuple[Records, Fleet, DispatchState, Forecasts]:
        return self.rules, self.scenario.fleet, self.now, self._forecasts

    def start(self, orders: ResetPlan, observations: Observations) -> None:
        self._generate(orders, self.now.flows)
        seen = (observations["stations"], observations["vehicle"])
        self._start(*self._shared(), self._source, orders.first_bikes, orders.what, *seen)
        self.started = True

    def advance(
        self, indices: Ints, observations: Observations, rewards: Floats, results: Ints
    ) -> None:
        seen = (observations["stations"], observations["vehicle"])
        self._advance(*self._shared(), indices, *seen, rewards, results)
        if np.count_nonzero(results[-1]):
            self._price_loading(self.rules, self.scenario.fleet, self.now, results[-1])

    def _observe(self, env: int, van: int, stations: Any, vehicle: Any) -> None:
        observing.observe_dispatch(*self._shared(), env, van, stations, vehicle)

    def shift_ends(self) -> Ints:
        return self.scenario.fleet.shifts[self.now.van, 1]

    def problem(self, env: int) -> NetworkProblem:
        stocks, loads = self._first_stocks_and_loads(env)
        return self.scenario.problem_with(self.now.flows[env], stocks, loads, self._stops(env))

    def history(self, env: int) -> CityHistory:
        minutes = self._stops(env)[:, MINUTE]
        return city_history(self.scenario, self.problem(env), self.interventions(env), minutes)

    def tally(self) -> Tally:
        idle = np.zeros((self.size, 2), np.int64)
        lost = np.zeros((2, *self.scenario.demand.shape), np.int64)
        for env in range(self.size):
            problem = self.problem(env)
            nothing, played = (
                simulate_network(problem, p) for p in (None, self.interventions(env))
            )
            idle[env] = nothing.surplus.sum(), nothing.stockout.sum()
            lost += (played.surplus, played.stockout)
        flows = self.now.flows.reshape(self.size, -1)
        return Tally(np.hstack([flows, self._fleet_digests()]), flows, idle, None, lost)

    def _redraw_future(self, rest: RestOfDay) -> None:
        now, docks, epoch = self.now, self.scenario.capacities, int(self.now.epoch[0])
        shown = {
            station: bounds
            for station in np.flatnonzero(now.served[0] == epoch).tolist()
            if (
                bounds := flow_shown_by(
                    now.asked[0, station], now.stocks[0, station], docks[station]
                )
            )
        }
        flow = rest.draw(now.flows[0], epoch, shown).net_flow
        self._check_flows(flow[None])
        now.flows[0] = flow
