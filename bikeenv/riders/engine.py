"""The engine of Riders-v0."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bikeenv.dispatch.fleet_engine import FleetEngine, Observations
from bikeenv.episodes.engine import ResetPlan, Tally
from bikeenv.errors import InputError
from bikeenv.kernels import dispatch_observing as observing
from bikeenv.kernels import riders_episodes as kernels
from bikeenv.kernels import riding
from bikeenv.kernels.compiling import Floats, InParts, Ints
from bikeenv.kernels.driving import MINUTE, MOVE, STATION, VEHICLE
from bikeenv.kernels.episodes import DRAW, next_streams
from bikeenv.kernels.riders_episodes import PROGRESS, RidersState
from bikeenv.kernels.riding import DAY, OUTSIDE
from bikeenv.model.trip_log import Trips
from bikeenv.network.history import CityHistory
from bikeenv.riders.played import Played
from bikeenv.riders.scenario import RidersScenario
from bikeenv.scenarios.rest_of_day import RestOfDay
from bikeenv.scenarios.trip_demand import FixedTrips, check_starts, other_trips_from

_PER_DAY = ("lost", "stockouts", "surplus", "bikes_moved", "minutes_driven")


class RidersEngine(FleetEngine):
    """An episode's trips are put in order here, as it starts, and the kernels play them."""

    episode_results, priced_results = ("episode_loss", "episode_cost"), ("cost", "episode_cost")
    figures = (*(f"{name}_per_day" for name in _PER_DAY), "served_share")
    shared_forecast_bytes = 2**27
    scenario: RidersScenario
    now: RidersState

    def _set_up(self) -> None:
        rows, shared, self._runs = self._rows, self._shared_state(), self.scenario.runs(self.split)
        shared |= {"seen": shared["seen"].astype(np.float32), "served": shared["served"] - 1}
        self.now = RidersState(
            progress=rows(dtype=PROGRESS),
            events=rows(0),
            outcomes=rows(0, dtype=np.int16),
            unmade=rows(1, dtype=bool),
            netting=np.zeros_like(shared["stocks"]),
            shift_ends=np.zeros_like(shared["loads"]),
            **shared,
        )
        self._start, self._advance = (
            InParts(function, self.size, self.parts)
            for function in (kernels.start, kernels.advance)
        )
        # By env: the trips that a reset has given, and those of the episode where they are kept.
        self._given: dict[int, Trips] = {}
        self._trips: dict[int, Trips] = {}

    @staticmethod
    def bytes_per_env(scenario: RidersScenario) -> int:
        """With a guess at the trips, which are counted as an episode starts."""
        return 32 * scenario.most_stops + 40 * len(scenario.capacities) * scenario.epochs

    def _shared(self) -> tuple[Any, Any, Any, Any, Any]:
        return self.rules, self.scenario.fleet, self.scenario.streets, self.now, self._forecasts

    def orders(self, options: Mapping[str, Any], chosen: NDArray[np.bool_]) -> ResetPlan:
        """A given problem has only trips, so all else is drawn or given as without it."""
        envs, problems = self._per_env("problem", options.get("problem"))
        for problem in problems:
            self._check_fit(problem)
        plan = super().orders({**options, "problem": None}, chosen)
        self._given = {
            e: p.trips for e, p in zip(envs.tolist(), problems, strict=True) if chosen[e]
        }
        return plan

    def _check_fit(self, problem: Any) -> None:
        stations = len(self.scenario.capacities)
        if not isinstance(problem, FixedTrips) or problem.stations != stations:
            raise InputError(f"problem: must be a bikeenv.FixedTrips of {stations} stations.")
        check_starts(problem, self.scenario.days)

    def start(self, orders: ResetPlan, observations: Observations) -> None:
        next_streams(self.episodes, streams := np.empty(self.size, np.uint64))
        for env in np.flatnonzero(orders.what >= DRAW).tolist():
            rng = np.random.default_rng(streams[env])
            row = int(rng.random() * len(self.days))
            row = self.episodes["day"][env] = row if orders.what[env] == DRAW else orders.what[env]
            trips = self._given.pop(env) if env in self._given else self._runs.trips(row, rng)
            self._put(env, trips, 0, 0)
            if self.size == 1 or self.foresight == "perfect":
                self._trips[env] = trips
            if self._forecasts.by_env:
                self._fill_forecast(env, row)
        seen = (observations["stations"], observations["vehicle"])
        self._start(*self._shared(), orders.first_bikes, orders.what, *seen)
        self.started = True

    def _put(self, env: int, trips: Trips, minute: int, kept: int) -> None:
        """Put the trips' events from a minute on behind the first `kept` events."""
        self._make_room(
            kept + max(len(trips), int(np.count_nonzero(trips[:, riding.FROM :] != OUTSIDE)))
        )
        row, end = self.now.events[env, kept:], self.scenario.streets.minutes
        self.now.progress["events"][env] = kept + riding.order_events(trips, minute, end, row)
        self.now.progress["trips"][env] = len(trips)

    def _make_room(self, events: int) -> None:
        if (more := events - self.now.events.shape[1]) > 0:
            self._check_memory(6 * events)
            for name in ("events", "outcomes", "unmade"):
                # Zeros take no memory until they are written, so only what is in use is copied.
                old = getattr(self.now, name)
                new = self._rows(old.shape[1] + more + events // 2, dtype=old.dtype)
                for env, used in enumerate(self.now.progress[["events", "trips"]].tolist()):
                    new[env, : max(used) + 1][: old.shape[1]] = old[env, : max(used) + 1]
                self.now = self.now._replace(**{name: new})

    def _fill_forecast(self, env: int, row: int) -> None:
        forecasts, known = self._forecasts, self.foresight == "perfect"
        rates = [forecasts.rentals[row], forecasts.returns[row]]
        if known:
            rates[1] = self.true_flow(env, rates[0].shape[1]).astype(np.float32)
        observing.fill_ahead(rates[0], rates[1], known, forecasts.horizons, forecasts.ahead[env])

    def _events(self, env: int) -> Ints:
        """All of the episode's, played or not."""
        return self.now.events[env, : self.now.progress["events"][env]]

    def digest(self, env: int) -> bytes:
        return hashlib.sha256(self._events(env).data).digest()

    def true_flow(self, env: int, epochs: int) -> Ints:
        """[stations, epochs]: the net flow if every rider were served."""
        events = self._events(env)
        flow = np.zeros((len(self.scenario.capacities), epochs), np.int64)
        epoch = riding.minute_of(events) // self.scenario.fleet.epoch_minutes
        np.add.at(flow, (riding.station_of(events), epoch), 1 - 2 * riding.is_rental(events))
        return flow

    def take_up(self, minute: int, first_stops: Ints) -> None:
        """Put the only env, just reset, at a minute of a day that goes as forecast, with its first
        stocks. `first_stops` [vans, 3] has each van's minute, station and end of shift."""
        self._put(0, self._runs.usual(row := int(self.forecast_rows()[0]), minute), 0, 0)
        now, events = self.now, self._events(0)
        past = events[riding.minute_of(events) < minute]
        now.outcomes[0, : len(past)], now.stocks[0] = (
            riding.station_of(past),
            self._first_stocks_and_loads(0)[0],
        )
        now.progress[["played", "counted", "dawn"]] = len(past), 0, 0
        now.minutes[0], now.stations[0], now.shift_ends[0] = first_stops.T
        now.seen[0] = now.epoch[0] = 0
        kernels.next_turn(*self._shared()[1:], 0)
        expected = self._forecasts.activity[row]
        now.activity[0] = round(expected[now.epoch[0]] - expected[now.progress["dawn"][0]])

    def advance(
        self, indices: Ints, observations: Observations, rewards: Floats, results: Ints
    ) -> None:
        seen = (observations["stations"], observations["vehicle"])
        self._advance(*self._shared(), indices, *seen, rewards, results)

    def _observe(self, env: int, van: int, stations: Any, vehicle: Any) -> None:
        kernels.observe(*self._shared(), env, van, stations, vehicle)

    def shift_ends(self) -> Ints:
        return np.minimum(self.of_present_van(self.now.shift_ends), self.scenario.streets.minutes)

    def moments(self) -> Ints:
        """In minutes here."""
        return np.minimum(self.of_present_van(self.now.minutes), self.scenario.streets.minutes)

    def served_since(self, minutes: Ints) -> Ints:
        served = self._rows(2, len(self.scenario.capacities))
        kernels.served_since(self.now, minutes, served)
        return served

    def problem(self, env: int) -> FixedTrips:
        if self.foresight != "perfect":
            raise InputError('problem: Riders-v0 shows its trips only with foresight="perfect".')
        return self._as_problem(self._trips[env])

    def _as_problem(self, trips: Trips) -> FixedTrips:
        """Unchecked, since a return in minute 0 has a trip that starts before it."""
        problem = FixedTrips([], len(self.scenario.capacities))
        problem.trips = trips.copy()
        return problem

    def drawn(self) -> tuple[NDArray[Any], Ints, Ints]:
        flows = [self.true_flow(env, self.scenario.epochs) for env in range(self.size)]
        stocks, loads = self._first_stocks_and_loads(...)
        return np.array(flows), stocks, loads

    def played(self, env: int) -> Played:
        now, played = self.now, slice(self.now.progress["played"][env])
        riders = (now.events[env, played], now.outcomes[env, played].astype(np.int64))
        stops = now.stops[env, : self.episodes["visit"][env]]
        stocks, loads = self._first_stocks_and_loads(env)
        return Played(*riders, stops, stocks, loads, int(self.moments()[env]))

    def history(self, env: int) -> CityHistory:
        played, step, stops = self.played(env), self.scenario.fleet.epoch_minutes, self._stops(env)
        surplus, stockouts = played.lost_every(step)
        listed = (
            played.stops[:, MOVE].copy(),
            stops[:, MINUTE],
            stops[:, STATION],
            stops[:, VEHICLE],
        )
        stocks, loads = played.stocks_every(step), played.loads_every(step)
        return CityHistory(None, *listed, stocks, surplus, stockouts, loads)

    def tally(self) -> Tally:
        city, progress = self.scenario, self.now.progress
        idle, totals = self._rows(2), self._rows(3)
        digests, lost = self._rows(16, dtype=np.int16), np.zeros((2, *city.demand.shape))
        for env, played in enumerate(map(self.played, range(self.size))):
            digests[env] = np.frombuffer(self.digest(env), np.int16)
            idle[env] = riding.ride_alone(
                city.streets, played.events, played.stocks, progress["trips"][env] + 1
            )
            surplus, stockouts = played.losses()
            for side, events in zip(lost, (surplus, stockouts), strict=True):
                epoch = riding.minute_of(events) % DAY // city.fleet.epoch_minutes
                np.add.at(side, (riding.station_of(events), epoch.clip(max=len(side.T) - 1)), 1)
            totals[env] = len(stockouts), len(surplus), np.abs(played.stops[:, MOVE]).sum()
        daily = np.array([self.episodes["loss"], *totals.T, progress["driven"]]) / city.days
        served = 1 - totals[:, 0] / np.maximum(progress["trips"], 1)
        figures = dict(zip(self.figures, np.vstack([daily, served]).round(4), strict=True))
        inputs = np.hstack([digests, self._fleet_digests(*city.streets)])
        return Tally(inputs, digests, idle, None, lost / city.days, figures)

    def changing(self) -> list[str]:
        return [*super().changing(), "_trips"]

    def _take(self, source: Self, env: int) -> None:
        rows = (np.array(part[env : env + 1]) for part in source.now[1:])
        self.now = RidersState(self.episodes, *rows)
        self._trips = {0: source._trips[env]} if env in source._trips else {}
        if self._forecasts.by_env:
            self._fill_forecast(0, self.episodes["day"][0])

    def _redraw_future(self, rest: RestOfDay) -> None:
        """Riders who are under way give way to drawn ones, but for fixed trips, which are known."""
        minute = int(self.moments()[0])
        rentals = int(self.served_since(np.array([minute // DAY * DAY]))[0, 0].sum())
        trips = self._runs.imagined(rest.row, minute, rentals, rest.rng)
        self._put(0, trips, minute, self.now.progress["played"][0])

    def twin(self, rng: np.random.Generator) -> tuple[Any, dict[str, Any]]:
        minute, city = int(self.moments()[0]), self.scenario
        if (recorded := city.demand.recorded) is None:
            return city, {
                "problem": self._as_problem(other_trips_from(minute, self._trips[0], rng))
            }
        day = np.asarray(self.days.dates)[self.forecast_rows()[0]] + minute // DAY
        epoch = -(-(minute % DAY) // city.fleet.epoch_minutes)
        return replace(city, demand=recorded.with_other_future(day, epoch, rng)), {}
