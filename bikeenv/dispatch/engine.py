"""The engine of dispatch."""

import zlib
from typing import Any, Self, TypeAlias

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bikeenv.dispatch.actions import DispatchCoding
from bikeenv.dispatch.scenario import DispatchScenario
from bikeenv.episodes.engine import ResetPlan, Tally, box_of
from bikeenv.kernels import dispatch_episodes as kernels
from bikeenv.kernels import dispatch_observing as observing
from bikeenv.kernels import dispatch_state
from bikeenv.kernels.compiling import Floats, InParts, Ints
from bikeenv.kernels.dispatch_state import DispatchState, Forecasts
from bikeenv.kernels.driving import DONE, MINUTE, MOVE, Fleet
from bikeenv.kernels.model import vehicle_limits
from bikeenv.kernels.observing import FLOW_BOUND
from bikeenv.kernels.state import Records
from bikeenv.network.city_engine import CityEngine
from bikeenv.network.history import CityHistory, city_history
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.solver import simulate_network
from bikeenv.network.tables import calendar_of
from bikeenv.scenarios.rest_of_day import RestOfDay, flow_shown_by

Observations: TypeAlias = dict[str, NDArray[np.float32]]
_NEIGHBOURS = 5


class DispatchEngine(CityEngine):
    """A step is one stop of the van whose turn it is."""

    rewards, priced_results = ("cost", "loss"), dispatch_state.PRICED_RESULTS
    step_results, episode_results = dispatch_state.STEP_RESULTS, dispatch_state.EPISODE_RESULTS
    scenario: DispatchScenario
    now: DispatchState

    def __init__(
        self,
        size: int,
        scenario: DispatchScenario,
        reward: str = "cost",
        foresight: str = "forecast",
        split: str = "train",
        threads: int | None = None,
    ) -> None:
        super().__init__(size, scenario, reward, foresight, split, threads)
        stations = len(scenario.capacities)
        boxes: dict[str, Any] = {
            "stations": box_of(observing.STATION_FEATURES, stations),
            "vehicle": box_of(observing.VEHICLE_FEATURES),
        }
        self.feature_names = {
            "stations": tuple(observing.STATION_FEATURES),
            "vehicle": tuple(observing.VEHICLE_FEATURES),
        }
        coding = DispatchCoding(stations, max(scenario.vehicle_capacities))
        self._describe_city(coding, spaces.Dict(boxes))
        self._shapes = {key: (self.size, *box.shape) for key, box in boxes.items()}
        self._forecasts, self.now = self._new_forecasts(), self._new_state()
        self._start, self._advance, self._price_loading = (
            InParts(function, self.size, self.parts)
            for function in (kernels.start, kernels.advance, kernels.price_loading)
        )

    def _new_state(self) -> DispatchState:
        rows = self._rows
        (stations, epochs), vans = self.scenario.demand.shape, len(self.scenario.vehicle_starts)
        return DispatchState(
            self.episodes,
            flows=rows(stations, epochs, dtype=np.int32),
            first_bikes=rows(stations + vans),
            opening=rows(2),
            stops=rows(self.scenario.most_stops, 4),
            **{name: rows() for name in ("activity", "epoch", "van")},
            **{name: rows(vans) for name in ("loads", "stations", "minutes")},
            **{name: rows(stations) for name in ("stocks", "seen", "asked", "due", "served")},
        )

    def _new_forecasts(self) -> Forecasts:
        days, fleet, told = self.days, self.scenario.fleet, self.foresight == "forecast"
        stations, epochs = self.scenario.demand.shape
        by_env = self.foresight == "perfect" or (told and len(days) > self.size)
        rows = self.size if by_env else len(days) if told else 1
        ahead = np.zeros((rows, epochs + 1, stations, observing.AHEAD_COLUMNS), np.float32)
        rentals, returns = (
            np.array(r, np.float32, order="C") for r in (days.rentals, days.returns)
        )
        minutes = np.array(list(observing.HORIZONS.values()))
        horizons = np.maximum(1, np.rint(minutes / fleet.epoch_minutes)).astype(np.int64)
        for day in range(len(days) if told and not by_env else 0):
            observing.fill_ahead(rentals[day], returns[day], False, horizons, ahead[day])
        activity = np.zeros((len(days), epochs + 1), np.float32)
        activity[:, 1:] = days.activity.sum(axis=1).cumsum(axis=1) * told
        nearest = min(_NEIGHBOURS, stations - 1)
        drives = np.partition(fleet.drives, nearest, axis=1)[:, : nearest + 1]
        remoteness = np.minimum(drives.mean(axis=1) / 60, FLOW_BOUND).astype(np.float32)
        calendar = calendar_of(days, self.foresight)
        return Forecasts(rentals, returns, activity, calendar, horizons, remoteness, ahead, by_env)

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

    def new_observations(self) -> Observations:
        return {key: np.empty(shape, np.float32) for key, shape in self._shapes.items()}

    def observation_of(self, observations: Observations, envs: Any) -> Observations:
        return {key: part[envs] for key, part in observations.items()}

    def seen_by(self, env: int, van: int) -> Observations:
        """What a van would see at its booked stop, from what is known now."""
        self.check_started()
        seen = {key: np.empty(shape[1:], np.float32) for key, shape in self._shapes.items()}
        observing.observe_dispatch(*self._shared(), env, van, seen["stations"], seen["vehicle"])
        return seen

    def assume_usual_past(self) -> None:
        """Where the trips so far are not known, show them as no surprise."""
        now, forecasts = self.now, self._forecasts
        for env, (day, epoch) in enumerate(zip(self.forecast_rows(), now.epoch, strict=True)):
            expected = (forecasts.returns[day] - forecasts.rentals[day])[:, :epoch].sum(axis=1)
            now.seen[env] = np.rint(expected) * (self.foresight == "forecast")
            now.activity[env] = round(forecasts.activity[day, epoch])

    def of_present_van(self, values: Ints) -> Ints:
        """[envs], from [envs, vans]."""
        self.check_started()
        return values[np.arange(self.size), self.now.van]

    def moments(self) -> Ints:
        return np.array(self.now.epoch)

    def limits(self) -> tuple[Ints, Ints]:
        load = self.of_present_van(self.now.loads)
        return vehicle_limits(load, self.scenario.fleet.places[self.now.van])

    def capacity(self) -> Ints:
        return self.scenario.fleet.docks[self.of_present_van(self.now.stations)]

    def arrivals(self) -> Ints:
        self.check_started()
        minutes = np.empty_like(self.now.stocks)
        observing.arrivals(self.scenario.fleet, self.now, minutes)
        return minutes

    def action_masks(self) -> NDArray[np.bool_]:
        reachable = self.arrivals() != DONE
        reachable |= ~reachable.any(axis=1, keepdims=True)
        return np.hstack([self.coding.masks(self.limits(), 0), reachable])

    def _stops(self, env: int) -> Ints:
        """Those that are made, and then those that are booked."""
        now, made = self.now, self.now.stops[env, : self.episodes["visit"][env]]
        vans = np.argsort(now.minutes[env], kind="stable")
        booked = np.column_stack([now.minutes[env, vans], now.stations[env, vans], vans, 0 * vans])
        return np.concatenate([made, booked[booked[:, 0] != DONE]])

    def problem(self, env: int) -> NetworkProblem:
        stocks, loads = self._first_stocks_and_loads(env)
        return self.scenario.problem_with(self.now.flows[env], stocks, loads, self._stops(env))

    def history(self, env: int) -> CityHistory:
        minutes = self._stops(env)[:, MINUTE]
        return city_history(self.scenario, self.problem(env), self.interventions(env), minutes)

    def interventions(self, env: int) -> Ints:
        return np.array(self.now.stops[env, : self.episodes["visit"][env], MOVE])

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
        fleet = [zlib.crc32(np.ascontiguousarray(part).data) >> 1 for part in self.scenario.fleet]
        flows, fixed = self.now.flows.reshape(self.size, -1), np.tile(fleet, (self.size, 1))
        inputs = np.column_stack(
            [flows, *(a.astype(np.int32) for a in (self.now.first_bikes, fixed))]
        )
        return Tally(inputs, flows, idle, None, lost)

    def changing(self) -> list[str]:
        return [*super().changing(), *["_forecasts"] * self._forecasts.by_env]

    def _take(self, source: Self, env: int) -> None:
        super()._take(source, env)
        if self._forecasts.by_env:
            theirs = source._forecasts
            self._forecasts.ahead[0] = theirs.ahead[
                env if theirs.by_env else self.episodes["day"][0]
            ]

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
