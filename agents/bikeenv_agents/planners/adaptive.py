"""A planner that learns from the day so far how busy it is."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import Field
from scipy import special

from bikeenv import Batch, Scenario
from bikeenv.inputs.schema import Settings, validate
from bikeenv.inputs.yaml_json import Document
from bikeenv.kernels.compiling import Floats, Ints, helper, kernel
from bikeenv.kinds import AnyScenario
from bikeenv.scenarios.poisson import day_levels, net_flow_distribution
from bikeenv_agents.planners.planner import schedule
from bikeenv_agents.planners.programme import (
    MAX_TABLE_ENTRIES,
    ProgrammePlanner,
    check_size,
    costs_to_come,
    outcomes_of,
    table_shape,
)
from bikeenv_agents.planners.recent_days import (
    LEVELS,
    Memory,
    day_forecasts,
    log_likelihoods,
    pull,
    trusted_shares,
)

_NEGLIGIBLE = 1e-5
_DEFAULT = Memory()
_QUICK = 5 * 10**6  # Epochs x docks x levels.


class AdaptiveSettings(Settings):
    shape_days: float = Field(_DEFAULT.shape_days, ge=0.5)
    volume_days: float = Field(_DEFAULT.volume_days, ge=0.5)
    same_weekday: float = Field(_DEFAULT.same_weekday, gt=0, le=1000)
    smoothing: float = Field(_DEFAULT.smoothing, ge=0, le=1440)
    strength: float = Field(0.3, ge=0, le=10)
    reversion: float = Field(1.0, ge=0, le=2)
    dispersion: float = Field(1.0, ge=1, le=10)


class _DrawnDays:
    """Sampled demand states its own levels, so their probabilities can be exact."""

    def __init__(self, scenario: Scenario, split: str) -> None:
        demand, days = scenario.demand, scenario.demand.days(split)
        levels = day_levels(demand.variation_near(split, 0))[:, None]
        check_size(np.prod(table_shape(scenario, len(levels)), dtype=float))
        rates = ((levels * side[0]).ravel() for side in (days.rentals, days.returns))
        lowest, probabilities = net_flow_distribution(*rates)
        self._outcomes = outcomes_of(scenario, lowest, probabilities)
        self._lowest = lowest.reshape(len(levels), -1)
        self._logs = np.log(probabilities + 1e-13).reshape(*self._lowest.shape, -1)

    def outcomes(self, day: int) -> Floats:
        return self._outcomes

    def log_weights(self, batch: Batch) -> Floats:
        weights = np.zeros((batch.size, len(self._lowest)))
        if len(self._lowest) > 1:
            _add_log_likelihoods(batch.flow_so_far, self._lowest, self._logs, weights)
        return weights

    def drift(self, batch: Batch, weights: Floats) -> Floats:
        return np.zeros(batch.size)


class _RecordedDays:
    def __init__(self, scenario: Scenario, split: str, settings: AdaptiveSettings) -> None:
        demand: Any = scenario.demand
        memory = Memory(*(getattr(settings, name) for name in Memory._fields))
        forecasts, rows = day_forecasts(demand, memory), demand.rows(split)
        edges = schedule(scenario)[0]
        shares = trusted_shares(demand, forecasts, edges, scenario.capacity, settings.strength)
        self._rates, self._priors = forecasts.rates[rows], forecasts.priors[rows]
        self._reversions = (shares * forecasts.reversions)[rows]
        self._totals = np.pad(self._rates.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        self._scenario, self._settings = scenario, settings
        check_size(entries := np.prod(table_shape(scenario, len(LEVELS)), dtype=float))
        self.outcomes = lru_cache(int(MAX_TABLE_ENTRIES / 4 / entries) + 1)(self._outcomes)

    def _outcomes(self, day: int) -> Floats:
        rentals, returns = (np.outer(LEVELS, side).ravel() for side in self._rates[day])
        laws = _flow_laws(rentals, returns, self._settings.dispersion)
        return outcomes_of(self._scenario, *laws)

    def log_weights(self, batch: Batch) -> Floats:
        days, trips = batch.day, batch.trips_so_far.sum(axis=1)
        expected = self._totals[days, :, batch.epoch].sum(axis=1)
        evidence = np.nan_to_num(log_likelihoods(trips, expected))
        return np.asarray(np.log(self._priors[days]) + self._settings.strength * evidence)

    def drift(self, batch: Batch, weights: Floats) -> Floats:
        """[envs]: the bikes that the station is expected to gain beyond its forecast."""
        days, last = batch.day, self._scenario.demand.epochs
        ends = np.append(schedule(self._scenario)[0][1:], last)[batch.visit]
        so_far, by_then = (self._totals[days, :, epoch] for epoch in (batch.epoch, ends))
        pulled = np.nan_to_num(pull(batch.trips_so_far, so_far, by_then, weights @ LEVELS))
        return np.asarray(self._settings.reversion * self._reversions[days] * pulled)


class Adaptive(ProgrammePlanner[_DrawnDays | _RecordedDays]):
    """Solves the dynamic programme for several levels of how busy the day is, and weighs their
    expected costs by how well each level explains the day so far.

    The settings apply to recorded days. Sampled demand states its own rates and levels.

    Args:
        shape_days: the half-life, in days, of what a day says about the times of trips (15).
        volume_days: the same for their number (10).
        same_weekday: how many times as much a day counts for one on its own weekday (2).
        smoothing: the standard deviation, in minutes, over which a recorded trip is spread (8).
        strength: the weight of the day so far (0.3); 1 would trust the Poisson likelihood in full.
        reversion: the weight of the tendency of a station that has gained more bikes than forecast
            to lose them again, and the other way round. At 1 it is acted on as far as that would
            have saved riders on the station's earlier days (1).
        dispersion: the variance of an epoch's count over its mean; 1, the default, is Poisson.
    """

    def __init__(self, **settings: float) -> None:
        self._settings = validate(AdaptiveSettings, Document(None, "settings"), settings)

    @classmethod
    def is_within_reach(cls, scenario: AnyScenario) -> bool:
        return is_within_reach(scenario)

    def _build(self, scenario: Scenario, split: str) -> _DrawnDays | _RecordedDays:
        if scenario.demand.recorded:
            return _RecordedDays(scenario, split, self._settings)
        return _DrawnDays(scenario, split)

    def expected_costs(self, batch: Batch) -> Floats:
        model, days, visits, loads = self._model(batch), batch.day, batch.visit, batch.loads
        weights = special.softmax(model.log_weights(batch), axis=1)
        costs = np.zeros((batch.size, table_shape(batch.scenario, 1)[-1]))
        for day in np.unique(days).tolist():
            envs = np.flatnonzero(days == day)
            cases, levels = np.nonzero(weights[envs] > 1e-4)
            envs, outcomes = envs[cases], model.outcomes(day)
            each = costs_to_come(batch.scenario, outcomes, levels.copy(), visits[envs], loads[envs])
            np.add.at(costs, envs, weights[envs, levels, None] * each)
        return _shifted(costs, model.drift(batch, weights))


def _shifted(costs: Floats, drift: Floats) -> Floats:
    """Each level's cost, if `drift` more bikes arrive. Beyond the table, its slope goes on."""
    if costs.shape[1] < 2 or not drift.any():
        return costs
    levels = np.arange(costs.shape[1]) + drift[:, None]
    below = np.clip(levels.astype(int), 0, costs.shape[1] - 2)
    low, high = (np.take_along_axis(costs, below + i, axis=1) for i in (0, 1))
    return np.asarray(low + (levels - below) * (high - low))


def is_within_reach(scenario: AnyScenario) -> bool:
    """Whether the planner has a forecast to go by, and builds its tables within seconds."""
    if not isinstance(scenario, Scenario):
        return False
    if scenario.demand.generate and not scenario.demand.has_forecast:
        return False
    levels = table_shape(scenario, 1)[-1]
    return scenario.demand.epochs * scenario.capacity * levels <= _QUICK


@kernel
def _add_log_likelihoods(flows: Floats, lowest: Ints, logs: Floats, out: Floats) -> None:
    for env in range(len(flows)):
        for epoch in range(flows.shape[1]):
            if not np.isnan(flows[env, epoch]):
                for level in range(len(lowest)):
                    k = int(flows[env, epoch]) - lowest[level, epoch]
                    out[env, level] += logs[level, epoch, k] if 0 <= k < logs.shape[2] else -30


@helper
def _count_law(rate: float, dispersion: float, out: Floats) -> tuple[int, int]:
    """Fill `out` with a negative binomial law. Returns its first count, and how many follow."""
    first, extra = max(0, int(rate - 6 * math.sqrt(rate * dispersion))), dispersion - 1
    out[0], count, total = 1.0, 1, 1.0
    while count < len(out) and (
        first + count <= rate or out[count - 1] > _NEGLIGIBLE * total / dispersion
    ):
        k = first + count
        out[count] = out[count - 1] * (rate + extra * (k - 1)) / (dispersion * k)
        total, count = total + out[count], count + 1
    for i in range(count):
        out[i] /= total
    return first, count


@kernel
def _flow_laws(rentals: Floats, returns: Floats, dispersion: float) -> tuple[Ints, Floats]:
    """As `net_flow_distribution`, for counts that vary more than Poisson counts do."""
    width = int(14 * math.sqrt(max(rentals.max(), returns.max()) * dispersion) + 20 * dispersion)
    lowest, laws = np.empty(len(rentals), np.int64), np.zeros((len(rentals), 2 * width))
    out, back = np.empty(width), np.empty(width)
    for i in range(len(rentals)):
        first_out, outs = _count_law(rentals[i], dispersion, out)
        first_back, backs = _count_law(returns[i], dispersion, back)
        lowest[i] = first_back - (first_out + outs - 1)
        for j in range(outs):
            for k in range(backs):
                laws[i, k + outs - 1 - j] += out[j] * back[k]
    return lowest, laws
