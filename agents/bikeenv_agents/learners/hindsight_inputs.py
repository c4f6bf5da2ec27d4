"""What the hindsight learner's network is shown, and the level from which its answer counts."""

from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bikeenv import Batch, InputError, NetworkScenario, Scenario
from bikeenv.kernels.compiling import Floats, Ints
from bikeenv.kernels.network_observing import VEHICLE_FEATURES
from bikeenv.kernels.observing import (
    FLOW_BOUND,
    PRESENT_FEATURES,
    VISIT_FEATURES,
    relative_activity,
)
from bikeenv.scenarios.scenario import identity
from bikeenv_agents.learner import Task
from bikeenv_agents.planners.planner import schedule
from bikeenv_agents.planners.recent_days import LEVELS, Memory, day_forecasts, log_likelihoods, pull

_PRESENT, _VISIT = len(PRESENT_FEATURES), len(VISIT_FEATURES)
# The cost is convex in the level and the flow does not depend on the stock, so the best target
# depends on neither the stock nor the present vehicle. The network is not shown them.
_UNUSED_FEATURES = [0, _PRESENT, _PRESENT + 1]
_INTERVALS_AHEAD = 3
RECENT_FEATURES = 4 + 4 * _INTERVALS_AHEAD


class Seen(NamedTuple):
    """Attributes:
    features: [envs, inputs].
    origin: [envs], the level at which the network's answer is 0, in the observation's unit.
    bike: [envs], one bike in that unit.
    """

    features: NDArray[np.float32]
    origin: NDArray[np.float32]
    bike: NDArray[np.float32]


class NetworkInputs:
    """The whole observation. The answer counts from the stock, so 0 does nothing."""

    defaults: ClassVar[dict[str, Any]] = {
        "minibatch_size": 512,
        "learning_rate": 2e-3,
        "last_spread": 1.0,
    }

    def __init__(self, task: Task, any_visits: bool, recent_days: bool) -> None:
        if any_visits or recent_days:
            raise InputError(
                "settings: generated_stations, any_visits and recent_days are for single stations."
            )
        (self.size,) = task.observation_space.shape or ()

    def __call__(self, observations: NDArray[np.float32], batch: Any) -> Seen:
        return Seen(observations, observations[:, len(VEHICLE_FEATURES) + 1], observations[:, 2])

    def paid_levels(self, levels: Ints, batch: Any) -> Ints:
        """Only real bikes are moved and paid for."""
        return np.asarray(np.clip(levels, 0, batch.capacity[:, None]))

    def forget(self) -> None:
        pass


class StationInputs:
    """The answer counts from half the docks. Features of recent days come last."""

    defaults: ClassVar[dict[str, Any]] = {}

    def __init__(self, task: Task, any_visits: bool, recent_days: bool) -> None:
        if recent_days and task.env_options["foresight"] != "forecast":
            raise InputError(
                "settings.recent_days: is a forecast, so it needs foresight 'forecast'."
            )
        (self._width,) = task.observation_space.shape or ()
        if any_visits:
            self._width = _PRESENT + _VISIT * task.env_options["lookahead"]
        self._shown = np.delete(np.arange(self._width), _UNUSED_FEATURES)
        self._recent_days, self._tables = recent_days, dict[tuple[str, str], _RecentDays]()
        self.size = len(self._shown) + RECENT_FEATURES * recent_days

    def __call__(self, observations: NDArray[np.float32], batch: Batch) -> Seen:
        padded = np.zeros((len(observations), self._width), np.float32)
        padded[:, : observations.shape[1]] = observations
        features, bike = padded[:, self._shown], observations[:, 2]
        if self._recent_days:
            if (key := (identity(batch.scenario), batch.split)) not in self._tables:
                self._tables[key] = _RecentDays(batch)
            features = np.hstack([features, self._tables[key].features(batch, bike)], dtype="f")
        return Seen(features, np.asarray(observations[:, 1] / 2, np.float32), bike)

    def paid_levels(self, levels: Ints, batch: Any) -> Ints:
        return levels

    def forget(self) -> None:
        self._tables.clear()


INPUTS: dict[str, type[NetworkInputs | StationInputs]] = {
    Scenario.env_id: StationInputs,
    NetworkScenario.env_id: NetworkInputs,
}


def check_lookahead(task: Task, batch: Batch) -> None:
    lookahead = task.env_options["lookahead"]
    visits = min(lookahead, max(1, len(batch.scenario.visit_epochs)))
    if len(batch.feature_names) != _PRESENT + _VISIT * visits:
        raise InputError(f"The agent needs an env with lookahead={lookahead}.")


class _RecentDays:
    """What the adaptive planner knows: its forecast, and today's trips against that forecast."""

    def __init__(self, batch: Batch) -> None:
        demand, edges = batch.scenario.demand.recorded, schedule(batch.scenario)[0]
        rates = np.stack([batch.days.rentals, batch.days.returns], axis=1)
        priors, self._reversions = np.equal(LEVELS, 1)[None] + 1e-9, np.zeros(1)
        if demand:
            rows = demand.rows(batch.split)
            rates, priors, self._reversions = (
                column[rows] for column in day_forecasts(demand, Memory())
            )
        totals = np.pad(rates.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        self._expected, self._log_priors = totals[:, :, edges], np.log(priors)
        net, gross = totals[:, 1] - totals[:, 0], totals.sum(axis=1)
        self._bands = np.zeros((len(rates), len(edges) + _INTERVALS_AHEAD, 4))
        for visit, (start, end) in enumerate(pairwise(edges)):
            flow = net[:, start + 1 : end + 1] - net[:, [start]]
            variance = gross[:, end] - gross[:, start]
            self._bands[:, visit] = np.c_[flow.min(axis=1), flow.max(axis=1), flow[:, -1], variance]

    def features(self, batch: Batch, bike: NDArray[np.float32]) -> Floats:
        days, visits, trips = batch.day, batch.visit, batch.trips_so_far
        expected = self._expected[days, :, visits]
        evidence = np.nan_to_num(log_likelihoods(trips.sum(axis=1), expected.sum(axis=1)))
        level = special.softmax(self._log_priors[days] + evidence / 2, axis=1) @ LEVELS
        bands = self._bands[days[:, None], visits[:, None] + np.arange(_INTERVALS_AHEAD)]
        bands *= level[:, None, None]
        bands[:, :, 3] **= 0.5
        by_then = self._expected[days, :, np.minimum(visits + 1, self._expected.shape[2] - 1)]
        drift = self._reversions[days] * np.nan_to_num(pull(trips, expected, by_then, level))
        bikes = np.c_[drift, bands.reshape(len(days), -1)]
        ahead = np.clip(bikes * bike[:, None], -FLOW_BOUND, FLOW_BOUND)
        return np.c_[level - 1, np.nan_to_num(relative_activity(trips, expected)), ahead]
