"""95% bootstrap intervals over training seeds and days.

Results form a grid of seeds by clusters, where a cluster is a recorded day with all its repeats.
Each axis is resampled in turn, and the deviations are added. A bootstrap of few units is too
narrow, so the deviations are corrected for bias and widened by Student's t.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats: TypeAlias = NDArray[np.float64]

RESAMPLES = 1000
_TAIL = 0.025
_MAX_LEVELS = 500
# With fewer clusters' worth of an event, resampling knows too little of it.
_RARE = 5
_FEWEST_WEEKS, _MOST_CORRELATION = 5, 0.75


class Estimate(NamedTuple):
    """None stands for what the data cannot give: a share of nothing, or one day's interval."""

    value: float | None
    low: float | None = None
    high: float | None = None

    def within(self, least: float, most: float = np.inf) -> "Estimate":
        return Estimate(*(x if x is None else float(min(max(x, least), most)) for x in self))


@lru_cache(maxsize=8)
def _resamples(units: int, axis: int) -> Floats:
    """[resamples, units]: how often each unit is drawn."""
    rng = np.random.default_rng([units, axis])
    return rng.multinomial(units, np.full(units, 1 / units), RESAMPLES).astype(np.float64)


def _interval(
    totals: Floats, statistic: Callable[[Floats], Floats], widening: float = 1
) -> Estimate:
    """`totals` is [seeds..., clusters, k], and `statistic` reads their sums [..., k]. `widening`
    multiplies the deviations that come from the clusters."""
    *shape, _ = totals.shape
    axes = range(len(shape))
    value = float(statistic(totals.sum(axis=tuple(axes))))
    if np.isnan(value) or shape[-1] < 2:
        return Estimate(None if np.isnan(value) else value)
    deviations, variances, inverse_freedom = np.zeros(RESAMPLES), 0.0, 0.0
    for axis, units in enumerate(shape):
        if units > 1:
            by_unit = totals.sum(axis=tuple(a for a in axes if a != axis))
            replicates = statistic(_resamples(units, len(shape) - axis) @ by_unit)
            of_axis = np.nan_to_num(replicates - value) * (units / (units - 1)) ** 0.5
            of_axis *= widening if axis == axes[-1] else 1
            deviations, variances = deviations + of_axis, variances + of_axis.var()
            inverse_freedom += of_axis.var() ** 2 / (units - 1)
    if inverse_freedom > 1e-40:  # Satterthwaite's degrees of freedom.
        deviations *= special.stdtrit(variances**2 / inverse_freedom, _TAIL) / special.ndtri(_TAIL)
    low, high = value + np.quantile(deviations, [_TAIL, 1 - _TAIL])
    return Estimate(value, float(min(low, value)), float(max(high, value)))


def cluster_sums(values: NDArray[np.generic], clusters: NDArray[np.int64]) -> Floats:
    """[..., episodes] summed to [..., clusters]."""
    rows = np.asarray(values, np.float64).reshape(-1, len(clusters))
    sums = np.array([np.bincount(clusters, row) for row in rows], np.float64)
    return sums.reshape(*values.shape[:-1], -1)


def ratio(numerators: Floats, denominators: Floats, widening: float = 1) -> Estimate:
    """Of two totals. The numerators are [seeds..., clusters], the denominators [clusters]."""

    def quotient(sums: Floats) -> Floats:
        return sums[..., 0] / np.where(sums[..., 1] == 0, np.nan, sums[..., 1])

    totals = np.stack(np.broadcast_arrays(numerators, denominators), axis=-1)
    return _interval(totals, quotient, widening)


def difference(sums: Floats, sizes: Floats, weeks: NDArray[np.int64] | None) -> Estimate:
    """The mean of paired differences, from their `sums` [seeds..., clusters].

    Args:
        weeks: [clusters], counted from 0 in the order of time, where days are recorded. Weeks
            are then resampled whole, and neighbouring ones are taken to be alike.
    """
    if weeks is None or weeks.max() + 1 < _FEWEST_WEEKS:
        return ratio(sums, sizes)
    sums, sizes = cluster_sums(sums, weeks), cluster_sums(sizes, weeks)
    weekly = sums.reshape(-1, len(sizes)).mean(axis=0)
    return ratio(sums, sizes, _serial_widening(weekly - sizes * weekly.sum() / sizes.sum()))


def _serial_widening(residuals: Floats) -> float:
    """How much less certain a mean is if its terms are an autoregression of order 1."""
    n, squares = len(residuals), residuals @ residuals
    seen = residuals[1:] @ residuals[:-1] / squares if squares else 0
    # A short series understates its correlation, so this lies somewhat over a standard error
    # above Kendall's corrected estimate.
    correlation = np.clip((n * seen + 1) / (n - 4) + 1.25 * n**-0.5, 0, _MOST_CORRELATION)
    lags = np.arange(1, n)
    inflation = 1 + 2 * ((1 - lags / n) * correlation**lags).sum()
    return float(np.sqrt(inflation * (n - 1) / (n - inflation)))


def mean(values: NDArray[np.generic], clusters: NDArray[np.int64]) -> Estimate:
    """Of `values` [seeds, episodes], where `clusters` [episodes] counts from 0."""
    return ratio(cluster_sums(values, clusters), np.bincount(clusters).astype(np.float64))


def share(counts: Floats, sizes: Floats) -> Estimate:
    """Of the episodes, with `counts` [seeds..., clusters]. A rare event may not have occurred at
    all, so its interval takes in Wilson's for as many trials as there are clusters."""
    value, low, high = estimate = ratio(counts, sizes).within(0, 1)
    if value is None or low is None or high is None or min(value, 1 - value) * len(sizes) >= _RARE:
        return estimate
    z, n = -special.ndtri(_TAIL), len(sizes)
    centre, half = value * n + z**2 / 2, z * (n * value * (1 - value) + z**2 / 4) ** 0.5
    least, most = ((centre + side) / (n + z**2) for side in (-half, half))
    return Estimate(value, min(low, least), max(high, most)).within(0, 1)


def mean_between(
    values: NDArray[np.generic], clusters: NDArray[np.int64], lower: float, upper: float
) -> Estimate:
    """The mean of the values that lie between two quantiles."""

    def slice_mean(levels: Floats, counts: Floats) -> Floats:
        edges = np.clip(counts.cumsum(axis=-1) / counts.sum(axis=-1, keepdims=True), lower, upper)
        return np.diff(edges, axis=-1, prepend=lower) @ levels / (upper - lower)

    exact, index, counts = np.unique(values.ravel(), return_inverse=True, return_counts=True)
    value = float(slice_mean(exact.astype(np.float64), counts.astype(np.float64)))
    # Only the interval's width is taken from the coarser histogram that many values need.
    coarse = np.arange(len(exact)) * min(len(exact), _MAX_LEVELS) // len(exact)
    levels = np.bincount(coarse, exact.astype(np.float64) * counts) / np.bincount(coarse, counts)
    shape = (len(values), clusters.max() + 1, len(levels))
    cells = (clusters * len(levels) + row for row in coarse[index].reshape(values.shape))
    histograms = np.array([np.bincount(row, minlength=shape[1] * shape[2]) for row in cells], float)
    rough = _interval(histograms.reshape(shape), lambda sums: slice_mean(levels, sums))
    return Estimate(*(None if x is None else value + (x - (rough.value or 0)) for x in rough))
