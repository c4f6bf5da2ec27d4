"""What the engines share whose vans choose their stops."""

import zlib
from abc import abstractmethod
from typing import Any, Self, TypeAlias

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bikeenv.dispatch.actions import DispatchCoding
from bikeenv.dispatch.scenario import DispatchScenario
from bikeenv.episodes.engine import box_of
from bikeenv.kernels import dispatch_observing as observing
from bikeenv.kernels import dispatch_state
from bikeenv.kernels.compiling import Ints
from bikeenv.kernels.dispatch_state import Forecasts
from bikeenv.kernels.driving import DONE, MOVE
from bikeenv.kernels.model import vehicle_limits
from bikeenv.kernels.observing import FLOW_BOUND
from bikeenv.network.city_engine import CityEngine
from bikeenv.network.tables import calendar_of

Observations: TypeAlias = dict[str, NDArray[np.float32]]
_NEIGHBOURS = 5


class FleetEngine(CityEngine):
    """A step is one stop of the van whose turn it is."""

    rewards, step_results = ("cost", "loss"), dispatch_state.STEP_RESULTS
    # Up to this size, all days' forecasts are worked out at once even for a few envs.
    shared_forecast_bytes = 0
    scenario: DispatchScenario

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
        self._forecasts = self._new_forecasts()
        self._set_up()

    @abstractmethod
    def _set_up(self) -> None:
        """Make `now`, and all else that the kernels read."""

    @abstractmethod
    def _observe(self, env: int, van: int, stations: Any, vehicle: Any) -> None: ...

    @abstractmethod
    def shift_ends(self) -> Ints:
        """[envs]: the minute in which the present van's shift ends."""

    def _shared_state(self) -> dict[str, Any]:
        rows, city = self._rows, self.scenario
        stations, vans = len(city.capacities), len(city.vehicle_starts)
        return {
            "episodes": self.episodes,
            "first_bikes": rows(stations + vans),
            "opening": rows(2),
            "stops": rows(city.most_stops, 4),
            **{name: rows() for name in ("activity", "epoch", "van")},
            **{name: rows(vans) for name in ("loads", "stations", "minutes")},
            **{name: rows(stations) for name in ("stocks", "seen", "due", "served")},
        }

    def _fleet_digests(self, *more: Any) -> NDArray[np.int32]:
        """[envs, numbers]: of the first bikes, and of all that the episodes share."""
        parts = [
            zlib.crc32(np.ascontiguousarray(p).data) >> 1 for p in (*self.scenario.fleet, *more)
        ]
        return np.hstack([self.now.first_bikes, np.tile(parts, (self.size, 1))]).astype(np.int32)

    def _new_forecasts(self) -> Forecasts:
        days, fleet, told = self.days, self.scenario.fleet, self.foresight == "forecast"
        stations, epochs = days.rentals.shape[1:]
        is_large = days.rentals.size * 4 * observing.AHEAD_COLUMNS > self.shared_forecast_bytes
        by_env = self.foresight == "perfect" or (told and len(days) > self.size and is_large)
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

    def new_observations(self) -> Observations:
        return {key: np.empty(shape, np.float32) for key, shape in self._shapes.items()}

    def observation_of(self, observations: Observations, envs: Any) -> Observations:
        return {key: part[envs] for key, part in observations.items()}

    def seen_by(self, env: int, van: int) -> Observations:
        """What a van would see at its booked stop, from what is known now."""
        self.check_started()
        seen = {key: np.empty(shape[1:], np.float32) for key, shape in self._shapes.items()}
        self._observe(env, van, seen["stations"], seen["vehicle"])
        return seen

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
        observing.arrivals(self.scenario.fleet, self.now, self.shift_ends(), minutes)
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

    def interventions(self, env: int) -> Ints:
        return np.array(self.now.stops[env, : self.episodes["visit"][env], MOVE])

    def changing(self) -> list[str]:
        return [*super().changing(), *["_forecasts"] * self._forecasts.by_env]

    def _take(self, source: Self, env: int) -> None:
        super()._take(source, env)
        if self._forecasts.by_env:
            theirs = source._forecasts
            self._forecasts.ahead[0] = theirs.ahead[
                env if theirs.by_env else self.episodes["day"][0]
            ]
