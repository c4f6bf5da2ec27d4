"""The test of positions against the trips: stations that are minutes apart lie close together."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bikeenv.model.distances import kilometres
from bikeenv.trips.columns.positions import Positions

# As the crow flies, which is faster than anyone rides.
_KM_A_MINUTE = 0.6
_PAIRS_THAT_SHOW_A_PATTERN = 30


@dataclass(frozen=True)
class Rides:
    """For each pair of stations with trips between them, both ways round, their median minutes."""

    one: NDArray[np.int64]
    other: NDArray[np.int64]
    minutes: NDArray[np.float64]
    trips: NDArray[np.int64]

    def reach(self, station: int, at: Positions, positions: Positions) -> tuple[float, float]:
        """Were the station `at` a position: the km of its median trip, and the km by which its
        median trip is too long for its time. Both are 0 if no trip tells."""
        pairs = slice(*np.searchsorted(self.one, [station, station + 1]))
        km = kilometres(at, positions[self.other[pairs]])
        if not (known := ~np.isnan(km)).any():
            return 0, 0
        both = np.array([km, km - _KM_A_MINUTE * self.minutes[pairs]])[:, known]
        weights = self.trips[pairs][known]
        usual, excess = np.quantile(both, 0.5, axis=1, weights=weights, method="inverted_cdf")
        return usual, excess

    def _errors(self, positions: Positions) -> NDArray[np.float64] | None:
        """For each telling pair, the share of the variance of the times that its distance leaves
        unexplained, on a log scale. None if there are too few pairs."""
        km = kilometres(positions[self.one], positions[self.other])
        telling = (self.one < self.other) & (self.trips > 2) & ~np.isnan(km)
        far, long = np.log(km[telling] + 0.2), np.log(self.minutes[telling] + 1)
        if len(far) < _PAIRS_THAT_SHOW_A_PATTERN or not np.ptp(far) or not np.ptp(long):
            return None
        slope = max(0, np.polyfit(far, long, 1)[0])
        return np.asarray((long - long.mean() - slope * (far - far.mean())) ** 2 / long.var())

    def bear_out(self, positions: Positions) -> bool | None:
        """Whether longer distances take longer. None if the trips are too few to tell."""
        errors = self._errors(positions)
        return None if errors is None else bool(errors.mean() < 0.85)

    def show_a_swap(self, positions: Positions) -> bool:
        """Swapping latitude and longitude stretches a map, as degrees east shrink to the poles."""
        stated, swapped = self._errors(positions), self._errors(positions[:, ::-1])
        if stated is None or swapped is None:
            return False
        stretch = np.divide(*np.cos(np.radians(np.nanmedian(positions, axis=0))))
        gain = stated - swapped
        # Hills and rivers stretch the times a little too.
        is_clear = swapped.mean() < 0.9 * stated.mean() and not 1 / 1.25 < stretch < 1.25
        return bool(is_clear and gain.mean() > 3 * gain.std() / len(gain) ** 0.5)
