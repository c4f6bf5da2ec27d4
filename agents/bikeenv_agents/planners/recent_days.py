"""A forecast for recorded days that favours recent ones, and says how busy a day may turn out."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from bikeenv import RecordedDemand
from bikeenv.kernels.compiling import Floats, Ints

# How busy a day can be against its forecast, and how common that is before any day has been seen.
LEVELS = np.array([0.1, 0.3, 0.5, 0.7, 0.85, 1.0, 1.15, 1.35, 1.7])
_USUAL = np.array([0.01, 0.03, 0.06, 0.11, 0.19, 0.26, 0.2, 0.11, 0.03])
_USUAL_DAYS = 10  # That guess weighs as much as so many days.
_USUAL_REVERSION, _ITS_ERROR = 0.5, 0.2
_FEW_TRIPS = 5
# The shares of the pull that are tried on earlier days, and the log of each one's weight at first.
_SHARES = np.linspace(0, 1, 9)
_LOG_WEIGHTS = -(((_SHARES - 0.45) / 0.3) ** 2) / 2
_NEAR_MISS = 0.12  # Of the docks.


class Memory(NamedTuple):
    """Attributes:
    shape_days: the half-life, in days, of what a day says about the times of trips.
    volume_days: the same for their number.
    same_weekday: how many times as much a day counts for one on its own weekday.
    smoothing: the standard deviation, in minutes, over which a trip is spread.
    """

    shape_days: float = 15
    volume_days: float = 10
    same_weekday: float = 2
    smoothing: float = 8


class DayForecasts(NamedTuple):
    """Attributes:
    rates: [days, 2, epochs], of rentals and of returns.
    priors: [days, levels], the probability of each level before the day begins.
    reversions: [days], the share of `pull` that came true on earlier days.
    """

    rates: Floats
    priors: Floats
    reversions: Floats


def day_forecasts(demand: RecordedDemand, memory: Memory) -> DayForecasts:
    """For each day of `demand.kept`, from the earlier days of its type alone."""
    kept = demand.kept
    trips = recorded = np.stack([kept.rentals, kept.returns], axis=1).astype(float)
    totals, dates, weekdays = trips.sum(axis=(1, 2)), kept.dates.astype(int), kept.weekdays
    if memory.smoothing:
        trips = ndimage.gaussian_filter1d(trips, memory.smoothing / kept.epoch_minutes)
    rates, priors = np.zeros(trips.shape), np.tile(_USUAL, (len(dates), 1))
    found = priors.copy()  # What each day's level was, in hindsight.
    for row in range(len(dates)):
        if not len(earlier := demand.earlier_rows(row)[-400:]):
            continue
        ages = dates[earlier[-1]] - dates[earlier]
        alike = np.where(weekdays[earlier] == weekdays[row], memory.same_weekday, 1)
        for_shape, for_volume = (alike * 0.5 ** (ages / days) for days in memory[:2])
        shape = np.tensordot(for_shape, trips[earlier], 1)
        volume = np.average(totals[earlier], weights=for_volume)
        rates[row] = shape * volume / (shape.sum() or 1)
        counted = _USUAL_DAYS * _USUAL + for_shape @ found[earlier]
        priors[row] = counted / counted.sum()
        found[row] = special.softmax(np.log(_USUAL) + log_likelihoods(totals[row], volume))
    return DayForecasts(rates, priors, _reversions(recorded, rates))


def pull(trips: Floats, so_far: Floats, by_then: Floats, level: Floats) -> Floats:
    """The net flow that would undo today's surprise, as far as it falls to the next interval.

    A recorded flow cannot stray far from its forecast, as the real station had only so many docks.
    The arguments are [..., 2]: the rentals and returns until now, and their forecasts until now and
    until the interval's end.
    """
    surprise = np.diff(trips - level[..., None] * so_far)[..., 0]
    return np.asarray(-surprise * (by_then - so_far).sum(-1) / (by_then.sum(-1) + _FEW_TRIPS))


def _reversions(trips: Floats, rates: Floats) -> Floats:
    """By regression over the earlier days, cut into eighths, and shrunk to the usual value."""
    cuts = np.arange(1, 9) * trips.shape[2] // 8 - 1
    seen, expected = (counts.cumsum(axis=2)[:, :, cuts].swapaxes(1, 2) for counts in (trips, rates))
    level = (20 + seen[:, :-1].sum(axis=2)) / (20 + expected[:, :-1].sum(axis=2))
    pulls = pull(seen[:, :-1], expected[:, :-1], expected[:, 1:], level)
    errors = np.diff(np.diff(seen, axis=1) - level[:, :, None] * np.diff(expected, axis=1))[:, :, 0]
    sums = np.array([pulls * errors, pulls**2, errors**2]).sum(axis=2)
    product, size, noise = np.pad(sums, ((0, 0), (1, 0))).cumsum(axis=1)[:, :-1]
    doubt = (1 + noise) / (1 + 7 * np.arange(len(trips))) / _ITS_ERROR**2
    return np.asarray(np.clip((product + doubt * _USUAL_REVERSION) / (size + doubt), 0, 1))


def trusted_shares(
    demand: RecordedDemand, forecasts: DayForecasts, edges: Ints, docks: int, strength: float
) -> Floats:
    """[days]: how much of the measured pull to act on, by the riders that it would have saved.

    A pull can improve the forecast and still cost riders, as when the bikes come back only after
    the station has run empty. So each share is tried on all earlier days, in the intervals between
    `edges`, by a plan that leaves equal room above and below the flow that it expects.
    """
    trips = np.stack([demand.kept.rentals, demand.kept.returns], axis=1)
    seen, expected = (
        np.pad(counts.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        for counts in (trips, forecasts.rates)
    )
    lost, softness = np.zeros((len(trips), len(_SHARES))), _NEAR_MISS * max(docks, 1)
    for start, end in pairwise(edges):
        so_far = (seen[:, :, start], expected[:, :, start])
        evidence = log_likelihoods(*(counts.sum(axis=1) for counts in so_far))
        level = special.softmax(np.log(forecasts.priors) + strength * evidence, axis=1) @ LEVELS
        drift = forecasts.reversions * pull(*so_far, expected[:, :, end], level)
        middle, width = _band(seen, start, end)
        missed = middle - level * _band(expected, start, end)[0]
        errors = missed[:, None] - np.outer(drift, _SHARES)
        beyond_the_docks = np.abs(errors) - np.abs(docks - width)[:, None] / 2
        # Lost riders are rare, so a near miss counts a little too.
        lost += softness * np.logaddexp(0, beyond_the_docks / softness)
    before = np.pad(lost, ((1, 0), (0, 0))).cumsum(axis=0)[:-1]
    return np.asarray(special.softmax(_LOG_WEIGHTS - before, axis=1) @ _SHARES)


def _band(totals: Floats, start: int, end: int) -> tuple[Floats, Floats]:
    """[days]: the middle and the width of the range through which an interval's net flow runs."""
    net = totals[:, 1] - totals[:, 0]
    flow = net[:, start + 1 : end + 1] - net[:, [start]]
    return (flow.min(axis=1) + flow.max(axis=1)) / 2, np.ptp(flow, axis=1)


def log_likelihoods(trips: Floats, expected: Floats | float) -> Floats:
    """[..., levels]: of a Poisson count, up to a constant. It is flat where none is expected."""
    trips, expected = np.asarray(trips)[..., None], np.asarray(expected)[..., None]
    return np.asarray(np.where(expected > 0, trips * np.log(LEVELS) - expected * LEVELS, 0))
