"""The distribution of net flow when rentals and returns are independent Poisson counts."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bikeenv.errors import InputError

MAX_TABLE_ENTRIES = 10**8
_NEGLIGIBLE = 1e-13


def net_flow_distribution(
    rentals: NDArray[np.float64], returns: NDArray[np.float64]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """For each pair of rates, the lowest net flow and the probabilities from there upwards.

    Shapes: rates [n]; lowest [n]; probabilities [n, width], the width a power of two. Outcomes
    less likely than 1e-13 are left out.
    """
    if len(rentals) * 16 * np.sqrt(1 + (rentals + returns).max()) > MAX_TABLE_ENTRIES / 2:
        raise InputError(
            "rentals, returns: the distributions of so many epochs at these rates do not fit in a "
            "table. Use fewer epochs. Only Poisson demand and the dynamic programmes need one."
        )
    pairs, index = np.unique(np.column_stack([rentals, returns]), axis=0, return_inverse=True)
    starts, rows = zip(*(_difference(*pair) for pair in pairs), strict=True)
    width = 1 << (max(map(len, rows)) - 1).bit_length()
    probabilities = np.zeros((len(rows), width))
    for padded, row in zip(probabilities, rows, strict=True):
        padded[: len(row)] = row / row.sum()
    return np.array(starts)[index.ravel()], probabilities[index.ravel()]


def mean_absolute_flow(
    rentals: NDArray[np.float64], returns: NDArray[np.float64], levels: NDArray[np.float64]
) -> NDArray[np.float64]:
    """[n]: the mean size of the net flow, where the rates are multiplied by one of `levels`."""
    pairs, index = np.unique(rentals + 1j * returns, return_inverse=True)
    out, back = levels[:, None] * pairs.real, levels[:, None] * pairs.imag

    # With D the net flow, E[D; D > 0] = back P(D >= 0) - out P(D >= 2), and likewise below 0.
    # The tails of D are those of a noncentral chi-squared law.
    def positive_part(gain: NDArray[np.float64], loss: NDArray[np.float64]) -> NDArray[np.float64]:
        at_least_0 = 1 - special.chndtr(2 * loss, 2, 2 * gain)
        return np.asarray(gain * at_least_0 - loss * special.chndtr(2 * gain, 4, 2 * loss))

    return np.asarray((positive_part(back, out) + positive_part(out, back)).mean(axis=0)[index])


def level_evidence(
    rentals: NDArray[np.float64],
    returns: NDArray[np.float64],
    flows: NDArray[np.int64],
    levels: NDArray[np.float64],
) -> NDArray[np.float64]:
    """[n, levels]: the log-likelihood of some net flows [n], but for a constant, if their rates are
    multiplied by each level. A flow that its rates rule out counts as that many trips."""
    # Of Skellam's law, exp(-rentals - returns) I_|flow|(2 sqrt(rentals returns)) has the level.
    size, argument = np.abs(flows), 2 * np.sqrt(rentals * returns)
    one_way = argument == 0
    logs = np.outer(size * one_way, np.log(levels)) - np.outer(rentals + returns, levels)
    order, z = size[~one_way, None], np.outer(argument[~one_way], levels)
    bessel = special.ive(order, z)
    # It underflows only at high orders, where the first term of Debye's expansion is close.
    root = np.hypot(order, z)
    debye = root + order * np.log(z / (order + root)) - np.log(2 * np.pi * root) / 2
    exact = z + np.log(np.maximum(bessel, 1e-280))
    logs[~one_way] += np.where(bessel > 1e-280, exact, debye)
    return np.asarray(logs)


def _difference(rentals: float, returns: float) -> tuple[int, NDArray[np.float64]]:
    # scipy.stats.skellam gives NaN for a rate of 0, which most nights have.
    (first_out, out), (first_in, back) = _poisson(rentals), _poisson(returns)
    probabilities = np.convolve(back, out[::-1])
    first, last = np.flatnonzero(probabilities > _NEGLIGIBLE)[[0, -1]]
    return first_in - (first_out + len(out) - 1) + first, probabilities[first : last + 1]


def _poisson(rate: float) -> tuple[int, NDArray[np.float64]]:
    reach = 8 * rate**0.5 + 16
    counts = np.arange(max(0, int(rate - reach)), int(rate + reach))
    return counts[0], np.exp(special.xlogy(counts, rate) - rate - special.gammaln(counts + 1))


def day_levels(variation: float, count: int = 16) -> NDArray[np.float64]:
    """Equally likely factors for a day's rates: the means of equal slices of a gamma law."""
    if variation < 1e-6:
        return np.ones(1)
    shape = variation**-2
    edges = special.gammaincinv(shape, np.linspace(0, 1, count + 1))
    return np.asarray(count * np.diff(special.gammainc(shape + 1, edges)))
