"""What an episode's riders and vans have done so far, as arrays."""

from typing import Any, NamedTuple

import numpy as np

from bikeenv.kernels import riding
from bikeenv.kernels.compiling import Ints
from bikeenv.kernels.driving import MINUTE, MOVE, STATION, VEHICLE
from bikeenv.kernels.riding import OUTSIDE
from bikeenv.model.trip_log import Trips


class Played(NamedTuple):
    """Attributes:
    events: those that are played, as in kernels/riding.py, and `outcomes` where each was served.
    stops: those that are made, by the columns of kernels/driving.py.
    stocks: the first ones, as `loads` are.
    minute: the present one.
    """

    events: Ints
    outcomes: Ints
    stops: Ints
    stocks: Ints
    loads: Ints
    minute: int

    def _by_time(self, rows: int, step: int, places: Ints, minutes: Ints, amounts: Ints) -> Ints:
        """[rows, steps of so many minutes], of those steps that have passed."""
        steps = self.minute // step
        cells = places * (steps + 1) + minutes // step
        sums = np.bincount(cells, amounts, rows * (steps + 1)).astype(np.int64)
        return sums.reshape(rows, -1)[:, :-1]

    def stocks_every(self, step: int) -> Ints:
        """[stations, steps + 1]: from the start on, each before all that happens in its minute."""
        served, stops, stations = self.outcomes != OUTSIDE, self.stops, len(self.stocks)
        events = self.events[served]
        riders = (self.outcomes[served], riding.minute_of(events), 1 - 2 * riding.is_rental(events))
        changes = self._by_time(stations, step, *riders)
        changes += self._by_time(stations, step, *stops[:, [STATION, MINUTE, MOVE]].T)
        return np.column_stack([self.stocks, changes]).cumsum(axis=1)

    def loads_every(self, step: int) -> Ints:
        moved = self._by_time(len(self.loads), step, *self.stops[:, [VEHICLE, MINUTE, MOVE]].T)
        return np.column_stack([self.loads, -moved]).cumsum(axis=1)

    def _mishaps(self) -> tuple[Any, Any]:
        """By event, whether it was a stockout, and whether it was a return that never came."""
        rentals, trips = riding.is_rental(self.events) == 1, riding.trip_of(self.events)
        stockouts = rentals & (self.outcomes == OUTSIDE)
        return stockouts, ~rentals & (trips > 0) & np.isin(trips, trips[stockouts])

    def losses(self) -> tuple[Ints, Ints]:
        """The events that were a surplus, and those that were a stockout."""
        (stockouts, unmade), events = self._mishaps(), self.events
        moved = (riding.is_rental(events) == 0) & (self.outcomes != riding.station_of(events))
        return events[moved & ~unmade], events[stockouts]

    def calls(self) -> Ints:
        """[calls, 3] in the order of time: the minute and station of each rider who came, served
        or not, with -1 for a rental and 1 for a return, and with 0 of each van that moved bikes."""
        events, visits = self.events[~self._mishaps()[1]], self.stops[self.stops[:, MOVE] != 0]
        riders = (
            riding.minute_of(events),
            riding.station_of(events),
            1 - 2 * riding.is_rental(events),
        )
        calls = np.vstack([visits[:, [MINUTE, STATION, MOVE]] * [1, 1, 0], np.column_stack(riders)])
        return np.asarray(calls[np.argsort(calls[:, 0], kind="stable")])

    def served_trips(self) -> Trips:
        """As an operator would have recorded them. A bike that has not come back is outside."""
        served = self.outcomes != OUTSIDE
        events, stations = self.events[served], self.outcomes[served]
        minutes, links, rentals = (
            riding.minute_of(events),
            riding.trip_of(events),
            riding.is_rental(events),
        )
        trips = np.full((len(events), 4), OUTSIDE, np.int32)
        trips[:, :2] = (minutes + rentals)[:, None] - [1, 0]
        trips[np.arange(len(trips)), riding.TO - rentals] = stations
        leaving, ending = (np.flatnonzero((links > 0) & (rentals == side)) for side in (1, 0))
        rented = np.zeros(links.max(initial=0) + 1, int)
        rented[links[leaving]] = leaving
        trips[rented[links[ending]], 1::2] = trips[ending, 1::2]
        return np.delete(trips, ending, axis=0)

    def lost_every(self, step: int) -> list[Ints]:
        """The surplus and the stockouts, [stations, steps] each."""
        places = ((riding.station_of(e), riding.minute_of(e), 1 + 0 * e) for e in self.losses())
        return [self._by_time(len(self.stocks), step, *its) for its in places]
