"""Each station's position: the first of those on offer that its trips bear out."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bikeenv.model.distances import kilometres
from bikeenv.trips.columns.positions import Positions, is_on_earth
from bikeenv.trips.stations.directory import Station
from bikeenv.trips.stations.rides import Rides
from bikeenv.trips.stations.station_tables import Listing
from bikeenv.trips.text.options import OnNote

# In km: how far a station may have moved, and by how much a trip may be too long for its time.
_MOVE, _DOUBTFUL, _IMPOSSIBLE, _ANOTHER_CITY = 1, 1.5, 10, 100
_SHARERS_OF_A_PLACEHOLDER = 3
_SWAPPED = "have latitude and longitude swapped, and were put right"
_TOO_FAR = "lie farther from the others than anyone rides, and get no position"
_FROM_TRIPS = "have no usable position in the table, and take the one in the trips"


class _Offer(NamedTuple):
    position: Positions
    row: int | None = None
    remark: str = ""


class Placing:
    """Where a system's stations are.

    Attributes:
        positions: [stations, 2].
        rows: each station's rows in the table, without those of a namesake elsewhere.
        fits_the_trips: whether the trips bear out the table as a whole. None if they cannot tell.
    """

    def __init__(
        self, listing: Listing, rows: list[list[int]], rides: Rides, in_trips: Positions
    ) -> None:
        """`in_trips` has the positions that the trip files give."""
        self._rides, self._listed = rides, _upright(listing.positions)
        self._remarks: dict[int, str] = {}
        self.rows, in_trips = list(rows), _upright(in_trips)
        latest = np.array([_first(self._listed[found[::-1]]) for found in rows])
        if _agree(latest[:, ::-1], in_trips) or rides.show_a_swap(latest):
            self._listed, latest = self._listed[:, ::-1], latest[:, ::-1]
        if _agree(latest[:, ::-1], in_trips) or rides.show_a_swap(in_trips):
            in_trips = in_trips[:, ::-1]
        self._is_swapped = not np.array_equal(self._listed, listing.positions, equal_nan=True)
        offers = self._offers(latest, in_trips)
        self.positions = np.array([_first(np.array([o.position for o in f])) for f in offers])
        if not np.isnan(self.positions).all():
            self._choose_all(offers)
        self.fits_the_trips = _agree(latest, in_trips)
        if self.fits_the_trips is None:
            self.fits_the_trips = rides.bear_out(latest)

    def _offers(self, latest: Positions, in_trips: Positions) -> list[list[_Offer]]:
        """The latest row comes first, since a station may move."""
        sharers = Counter(map(tuple, latest.tolist()))
        offers = []
        for station, rows in enumerate(self.rows):
            stated = [_Offer(self._listed[row], row) for row in reversed(rows)]
            if any(sharers[tuple(o.position)] >= _SHARERS_OF_A_PLACEHOLDER for o in stated):
                self._remarks[station] = "share their position with others, and get none"
                stated = [o for o in stated if sharers[tuple(o.position)] < 2]
            swapped = [_Offer(o.position[::-1], o.row, _SWAPPED) for o in stated]
            found = [*stated, *swapped, _Offer(in_trips[station], None, _FROM_TRIPS)]
            offers.append([offer for offer in found if is_on_earth(offer.position)])
        return offers

    def _choose_all(self, offers: list[list[_Offer]]) -> None:
        """A trip that is too long blames both its ends, so the outermost are judged first."""
        centre = np.nanmedian(self.positions, axis=0)
        outermost = np.argsort(-kilometres(centre, self.positions))
        for station, found in enumerate(offers):
            # Two rows that are wrong alike must not vouch for each other.
            found.sort(key=lambda offer: kilometres(centre, offer.position) > _ANOTHER_CITY)
            self.positions[station] = found[0].position if found else np.nan
        for station in outermost.tolist():
            if offers[station]:
                self._choose(station, offers[station], centre)

    def _choose(self, station: int, offers: list[_Offer], centre: Positions) -> None:
        def reach(offer: _Offer) -> tuple[float, float]:
            return self._rides.reach(station, offer.position, self.positions)

        def is_alone(offer: _Offer) -> bool:
            if kilometres(centre, offer.position) < _ANOTHER_CITY:
                return False
            km = kilometres(offer.position, np.delete(self.positions, station, axis=0))
            return not ((km > 0) & (km < _ANOTHER_CITY)).any()

        stated = [offer for offer in offers if not offer.remark]
        is_scattered = any(kilometres(stated[0].position, o.position) > _MOVE for o in stated)
        if is_scattered:
            offers = sorted(offers, key=lambda offer: (bool(offer.remark), reach(offer)[0]))
        offers = [offer for offer in offers if not is_alone(offer)]
        fitting = (o for most in (_DOUBTFUL, _IMPOSSIBLE) for o in offers if reach(o)[1] <= most)
        if not (chosen := next(fitting, None)):
            self.positions[station] = np.nan
            self._remarks[station] = _TOO_FAR
            return
        self.positions[station], remark = chosen.position, chosen.remark
        if is_scattered and chosen.row is not None:
            remark = "are listed at several places, and take the row that fits their trips"
            far = {o.row for o in stated if kilometres(chosen.position, o.position) > _MOVE}
            self.rows[station] = [r for r in self.rows[station] if r == chosen.row or r not in far]
        elif reach(chosen)[1] > _DOUBTFUL:
            remark = "lie farther from the others than their trips suggest, so check their position"
        if remark:
            self._remarks[station] = remark

    def note_doubts(
        self, stations: Sequence[Station], indices: Sequence[int], table: str, on_note: OnNote
    ) -> None:
        """One line for each kind of judgement, among these stations."""
        if self._is_swapped:
            on_note(
                f"Warning: {table} has latitude and longitude swapped, and they were put right."
            )
        kinds: dict[str, list[str]] = {}
        for index in (index for index in indices if index in self._remarks):
            kinds.setdefault(self._remarks[index], []).append(str(stations[index]))
        for remark, found in kinds.items():
            listed = ", ".join(found[:5]) + (", ..." if len(found) > 5 else ".")
            on_note(f"Warning: in {table}, {len(found):,} station(s) {remark}: {listed}")


def _first(positions: Positions) -> Positions:
    usable = positions.reshape(-1, 2)[is_on_earth(positions.reshape(-1, 2))]
    return usable[0] if len(usable) else np.full(2, np.nan)


def _upright(positions: Positions) -> Positions:
    """Swapped, if only then do most of them lie on the earth."""
    swapped = positions[:, ::-1]
    return swapped if is_on_earth(swapped).sum() > 2 * is_on_earth(positions).sum() else positions


def _agree(one: Positions, other: Positions) -> bool | None:
    """Whether most stations that have a position in both have about the same."""
    km = kilometres(one, other)[is_on_earth(one) & is_on_earth(other)]
    return bool(np.median(km) < _MOVE / 4) if len(km) else None
