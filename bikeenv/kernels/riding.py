"""The rules of the street: a van's times, and the order and effect of returns and rentals."""

from typing import Any, NamedTuple

import numpy as np

from bikeenv.kernels.compiling import Floats, Ints, helper, kernel, wide

# The columns of a list of trips.
START, END, FROM, TO = range(4)
# In place of a station: beyond the network, or none that would do.
OUTSIDE = -1
DAY = 24 * 60
# A sum of minutes that is whole but for its rounding error is not rounded up.
_ROUNDING = 1e-9
# An event is one number. From the top it has its minute, whether it is a rental, its trip and its
# station. Trips are numbered from 1 if both ends lie within the network, and are 0 otherwise.
_STATION_BITS, _TRIP_BITS = 14, 27
_RENTAL_BIT = _STATION_BITS + _TRIP_BITS


class Streets(NamedTuple):
    """What all episodes share."""

    docks: Ints  # [stations]
    travel: Floats  # [from, to], in minutes
    walks: Floats  # [from, to], in metres, and infinite beyond a rider's reach; empty for no walk
    stop_minutes: float
    bike_minutes: float
    minutes: int  # of an episode


@helper
def minutes_to_next_stop(streets: Streets, here: int, move: int, to: int) -> int:
    """A van's stop, its bikes and its drive together."""
    taken = streets.stop_minutes + streets.bike_minutes * abs(move) + streets.travel[here, to]
    return int(np.ceil(taken - _ROUNDING))


@helper
def minute_of(event: Any) -> Any:
    return event >> (_RENTAL_BIT + 1)


@helper
def is_rental(event: Any) -> Any:
    return event >> _RENTAL_BIT & 1


@helper
def trip_of(event: Any) -> Any:
    return event >> _STATION_BITS & (2**_TRIP_BITS - 1)


@helper
def station_of(event: Any) -> Any:
    return event & (2**_STATION_BITS - 1)


@kernel
def order_events(trips: Any, first: int, minutes: int, events: Ints) -> int:
    """Write and count those from the minute `first` until the episode's end, as they happen: by
    minute, returns before rentals, and then as their trips are listed."""
    places = np.zeros(2 * minutes + 1, np.int32)
    for writing in (False, True):
        for i in range(len(trips)):
            link = (i + 1) * (min(trips[i, FROM], trips[i, TO]) != OUTSIDE) << _STATION_BITS
            for rental in range(2):
                minute, station = trips[i, END - rental], trips[i, TO - rental]
                if station != OUTSIDE and first <= minute < minutes:
                    slot = 2 * wide(minute) + rental
                    if writing:
                        events[places[slot]] = slot << _RENTAL_BIT | link | station
                    places[slot + (not writing)] += 1
        for slot in range(0 if writing else 2 * minutes):
            places[slot + 1] += places[slot]
    return wide(places[-1])


@helper
def _nearest(distances: Floats, stocks: Ints, docks: Ints, with_bike: bool) -> int:
    """The nearest station that has a bike, or else a free dock; in a tie, the first."""
    found, least = wide(OUTSIDE), np.inf
    for station in range(len(stocks)):
        will_do = stocks[station] > 0 if with_bike else stocks[station] < docks[station]
        if will_do and distances[station] < least:
            found, least = station, distances[station]
    return found


@helper
def ride(
    streets: Streets, events: Ints, at: int, until: int, stocks: Ints, unmade: Any, served: Any
) -> tuple[int, int, int]:
    """Play the events from number `at` on, up to the minute `until`. Gives the next one's number,
    the stockouts and the surplus.

    Args:
        unmade: by trip, whether its rider found no bike.
        served: by event, the station at which a bike was taken or left, or OUTSIDE.
    """
    stockouts = surplus = 0
    while at < len(events) and minute_of(events[at]) < until:
        station, trip = station_of(events[at]), trip_of(events[at])
        if is_rental(events[at]):
            if not stocks[station]:
                walks = streets.walks[station] if len(streets.walks) else streets.travel[0, :0]
                station = _nearest(walks, stocks[: len(walks)], streets.docks, True)
            unmade[trip] = station == OUTSIDE and trip > 0
            stockouts += station == OUTSIDE
        elif unmade[trip]:
            station = OUTSIDE
        elif stocks[station] >= streets.docks[station]:
            station = _nearest(streets.travel[station], stocks, streets.docks, False)
            surplus += 1
        if station != OUTSIDE:
            stocks[station] += 1 - 2 * is_rental(events[at])
        served[at] = station
        at += 1
    return at, stockouts, surplus


@kernel
def ride_alone(streets: Streets, events: Ints, stocks: Ints, trips: int) -> tuple[int, int]:
    """The surplus and the stockouts without any van."""
    unmade, served = np.zeros(trips, np.bool_), np.empty(len(events), np.int16)
    lost = ride(streets, events, wide(0), streets.minutes, stocks.copy(), unmade, served)
    return lost[2], lost[1]
