"""What `learned-beam` knows of a run of days: curves of cost to mix, and features to mix them by.

All comes from the forecast, the days before the run, and the trips that it has served.
"""

from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import ndimage

from bikeenv import RidersBatch, RidersScenario
from bikeenv.kernels.network_state import Reals
from bikeenv.kernels.riding import DAY
from bikeenv.kernels.route_beam import StockValues, value_stocks
from bikeenv.kernels.value_curves import expected_curves
from bikeenv_agents.planners.beam import fading
from bikeenv_agents.planners.planner import prices

# The curves of Poisson riders have factors for the rentals and the returns, and a fade.
_POISSON = (
    *((volume, volume, fade) for volume, fade in product((0.5, 1, 1.7), (0.82, 0.96))),
    (1.4, 0.8, 0.92),
    (0.8, 1.4, 0.92),
)
# Those of example days have their number, and a fade.
_EXAMPLES = ((40, 0.85), (8, 0.92), (40, 0.95))
CURVES = len(_POISSON) + len(_EXAMPLES)
_PAST, _COMING, _SEARCHED = (15, 60, 180, DAY, 7 * DAY), (60, 240), 120
_SMOOTHING_MINUTES = 8
FEATURES = 4 * len(_PAST) + 2 * len(_COMING) + 6


class RunInputs:
    """Of one row of `batch.days`.

    Attributes:
        firsts: [stations + 1], the column of each one's empty state, and the number of columns.
        fading: [epochs], as `beam` has it.
        totals: [epochs + 1, stations], the forecast net flow before each epoch.
        searched: the epochs for which a search needs costs.
    """

    def __init__(self, scenario: RidersScenario, split: str, row: int) -> None:
        self._scenario, self._runs, self._row = scenario, scenario.runs(split), row
        days, fleet = self._runs.forecasts, scenario.fleet
        self._length, self._a_day = fleet.epoch_minutes, -(-DAY // fleet.epoch_minutes)
        rates = np.array([days.rentals[row], days.returns[row]])
        self._rates = ndimage.gaussian_filter1d(rates, _SMOOTHING_MINUTES / self._length)
        before = np.pad(self._rates.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        self._before = np.ascontiguousarray(before.transpose(2, 0, 1))
        self.totals = self._before[:, 1] - self._before[:, 0]
        self.firsts = np.append(0, np.cumsum(fleet.docks + 1))
        self.fading = fading(scenario, self._rates.sum(axis=(0, 1))[: scenario.epochs])
        self.searched = 2 + _SEARCHED // self._length
        self._curves: dict[int, Reals] = {}

    @cached_property
    def _examples(self) -> dict[int, Any]:
        return {count: self._runs.examples(self._row, count) for count, _ in _EXAMPLES}

    def curves(self, epoch: int) -> Reals:
        """[searched epochs from this one on, curves, levels]."""
        day, later = divmod(epoch, self._a_day)
        if day not in self._curves:
            self._curves[day] = self._curves_from(day * self._a_day, self._a_day)
        return self._curves[day][later : later + self.searched]

    def keep_curves(self, epochs: list[int]) -> None:
        """Forget those of all days but these epochs'."""
        days = {epoch // self._a_day for epoch in epochs}
        self._curves = {day: curves for day, curves in self._curves.items() if day in days}

    def _curves_from(self, first: int, epochs: int) -> Reals:
        """They look to the end of the next day."""
        span, docks = slice(first, first + 2 * epochs), self._scenario.fleet.docks
        fading, paid = self.fading[span], np.array(prices(self._scenario))
        curves = np.zeros((CURVES, 2 * epochs + self.searched, self.firsts[-1]), np.float32)
        for out, (*factors, fade) in zip(curves, _POISSON, strict=False):
            rates = self._rates[..., span] * np.array(factors, np.float32)[:, None, None]
            expected_curves(rates, docks, paid, fade**fading, out)
        for out, (count, fade) in zip(curves[len(_POISSON) :], _EXAMPLES, strict=True):
            flows = self._examples[count][..., span].astype(np.int64, order="C")
            totals = np.zeros((len(out), len(docks)), np.float32)
            value_stocks(flows, docks, paid, fade**fading, StockValues(out, self.firsts, totals))
        return np.ascontiguousarray(curves[:, : epochs + self.searched].transpose(1, 0, 2))

    def expected(self, minute: int) -> Reals:
        """[windows, 2, stations]: the rentals and returns in each of those past, and then in each
        of those to come."""
        ends = (minute + np.array([0, *(-past for past in _PAST), *_COMING])) / self._length
        whole, part = np.divmod(np.clip(ends, 0, len(self._before) - 1.001), 1)
        low, high = self._before[whole.astype(int)], self._before[whole.astype(int) + 1]
        before = low + part[:, None, None].astype(np.float32) * (high - low)
        return np.asarray(np.abs(before[1:] - before[0]))


def features(batch: RidersBatch, expected: Reals) -> Reals:
    """[envs, stations, FEATURES], from each env's `expected`."""
    fleet, minute = batch.scenario.fleet, batch.minute
    served = np.stack([batch.served(minutes) for minutes in _PAST], axis=1).astype(np.float32)
    past, coming = np.split(expected, [len(_PAST)], axis=1)
    city = np.log((served.sum(axis=3, keepdims=True) + 5) / (past.sum(axis=3, keepdims=True) + 5))
    windows = (np.log((served + 1) / (past + 1)), 2 * city, np.log(coming + 0.1) / 2)
    angle, weekday = 2 * np.pi * minute / DAY, batch.days.weekday[batch.day]
    weekend = (weekday > 0) & ((weekday - 1 + minute // DAY) % 7 > 4)
    of_envs = (
        np.sin(angle),
        np.cos(angle),
        weekend,
        np.minimum(1, (batch.shift_end - minute) / 240),
    )
    drives = np.log(fleet.drives.mean(axis=0))
    of_stations = (np.log((fleet.docks + 1) / 20), 3 * (drives - drives.mean()))
    parts = [window.reshape(batch.size, -1, window.shape[3]) for window in windows]
    parts += [np.array(of_envs).T[:, :, None], np.array(of_stations)[None]]
    found, at = np.empty((batch.size, len(drives), FEATURES), np.float32), 0
    for part in parts:
        found[:, :, at : (at := at + part.shape[1])] = part.transpose(0, 2, 1)
    return found
