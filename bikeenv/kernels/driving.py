"""The rules of dispatch: whose turn it is, and when a van gets to the station that it names."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels.compiling import Ints, helper, kernel, wide

# The minute of a van that is done.
DONE = 2**40
# The columns of a list of stops.
MINUTE, STATION, VEHICLE, MOVE = range(4)


class Fleet(NamedTuple):
    """What all episodes share."""

    drives: NDArray[np.int32]  # [from, to]: whole minutes from one stop to the next
    docks: Ints  # [stations]
    places: Ints  # [vans]
    starts: Ints  # [vans]
    shifts: Ints  # [vans, 2]: the first minute, and the one after the last
    epoch_minutes: int


class Bookings(NamedTuple):
    """Each van's next stop. The stop that is being decided counts as booked."""

    stations: Ints  # [vans]
    minutes: Ints  # [vans]
    due: Ints  # [stations]: how many vans have booked it
    served: Ints  # [stations]: the epoch of its last stop, or -1


@helper
def epoch_of(fleet: Fleet, minute: int) -> int:
    # Dividing small unsigned numbers is several times faster.
    return wide(np.uint32(minute) // np.uint32(fleet.epoch_minutes))


@helper
def arrival(fleet: Fleet, booked: Bookings, station: int, minute: int) -> int:
    """When a van that could be there in this minute makes its stop: one stop in an epoch."""
    while True:
        epoch = epoch_of(fleet, minute)
        taken, first = booked.served[station] == epoch, epoch * fleet.epoch_minutes
        for van in range(len(booked.minutes) if booked.due[station] else 0):
            if booked.stations[van] == station:
                taken |= first <= booked.minutes[van] < first + fleet.epoch_minutes
        if not taken:
            return minute
        minute = first + fleet.epoch_minutes


@helper
def _book(fleet: Fleet, booked: Bookings, van: int, station: int, minute: int) -> None:
    minute = arrival(fleet, booked, station, minute)
    if minute < fleet.shifts[van, 1]:
        booked.stations[van], booked.minutes[van] = station, minute
        booked.due[station] += 1


@helper
def book_first_stops(fleet: Fleet, booked: Bookings) -> None:
    for station in range(len(booked.due)):
        booked.due[station], booked.served[station] = 0, -1
    for van in range(len(fleet.starts)):
        booked.stations[van], booked.minutes[van] = fleet.starts[van], DONE
    for van in range(len(fleet.starts)):
        _book(fleet, booked, van, fleet.starts[van], fleet.shifts[van, 0])


@helper
def _leave(fleet: Fleet, booked: Bookings, van: int) -> None:
    here = booked.stations[van]
    booked.served[here], booked.minutes[van] = epoch_of(fleet, booked.minutes[van]), DONE
    booked.due[here] -= 1


@helper
def drive_on(fleet: Fleet, booked: Bookings, van: int, to: int) -> None:
    """Count a van's stop as made, and book its next."""
    minute = booked.minutes[van] + fleet.drives[booked.stations[van], to]
    _leave(fleet, booked, van)
    _book(fleet, booked, van, to, minute)


@helper
def next_van(booked: Bookings) -> int:
    """Whose stop is the earliest. Its minute is DONE once all are done."""
    first = wide(0)
    for van in range(1, len(booked.minutes)):
        if booked.minutes[van] < booked.minutes[first]:
            first = van
    return first


@kernel
def follow_routes(fleet: Fleet, routes: Ints, stops: Ints) -> int:
    """Fill the minutes, stations and vans of `stops`, and count them. After its k-th stop, a van
    heads for `routes[van, k]`. It leaves off where its row ends, or at a negative station."""
    vans, stations = len(fleet.places), len(fleet.docks)
    of_vans, of_stations = np.zeros((3, vans), np.int64), np.empty((2, stations), np.int64)
    booked, made = Bookings(of_vans[0], of_vans[1], of_stations[0], of_stations[1]), of_vans[2]
    book_first_stops(fleet, booked)
    for count in range(len(stops)):
        van = next_van(booked)
        if booked.minutes[van] == DONE:
            return count
        stops[count, MINUTE], stops[count, STATION] = booked.minutes[van], booked.stations[van]
        stops[count, VEHICLE] = van
        if made[van] < routes.shape[1] and routes[van, made[van]] >= 0:
            drive_on(fleet, booked, van, routes[van, made[van]])
        else:
            _leave(fleet, booked, van)
        made[van] += 1
    return len(stops)
