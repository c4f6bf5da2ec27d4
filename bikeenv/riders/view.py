"""The view of Riders-v0 that policies read."""

from dataclasses import fields

import numpy as np
from numpy.typing import NDArray

from bikeenv.dispatch.view import FleetBatch
from bikeenv.inputs.checks import whole_number
from bikeenv.riders.engine import RidersEngine
from bikeenv.riders.scenario import RidersScenario
from bikeenv.scenarios.demand import Days
from bikeenv.scenarios.trip_demand import FixedTrips

# A van whose next stop is further off than this, as between two shifts, is not yet on its way.
_HEADING_MINUTES = 60


class RidersBatch(FleetBatch[RidersEngine, FixedTrips]):
    """Episodes of Riders-v0, played side by side. Every such env has one, as `batch`.

    It shows what DispatchBatch does, with minutes and epochs counted from the episode's start.
    Only `scenario` holds the future. `problem` gives the trips if foresight is perfect.

    Examples:
        >>> envs = gymnasium.make_vec("bikeenv/Riders-v0", 4, scenario="town-riders")
        >>> _ = envs.reset(seed=0)
        >>> envs.batch.stocks.shape, envs.batch.served(60).shape, envs.batch.action_for(0).shape
        ((4, 8), (4, 2, 8), (4, 2))
    """

    scenario: RidersScenario

    @property
    def days(self) -> Days:
        """The forecasts, with a row for each run of days up to the latest that is being played.
        `rentals` and `returns` are [rows, stations, epochs of an episode and one more day]."""
        days, engine = self._engine.days, self._engine
        rows = slice(engine.forecast_rows().max() + 1 if engine.started else 1)
        parts = (getattr(days, field.name) for field in fields(days))
        return Days(*(part if part is None else part[rows] for part in parts))  # type: ignore[arg-type]

    @property
    def heading_to(self) -> NDArray[np.int64]:
        soon = self.booked_minutes <= self.minute[:, None] + _HEADING_MINUTES
        return np.where(soon, self.booked_stations, -1)

    def served(self, minutes: int) -> NDArray[np.int64]:
        """[envs, 2, stations]: the bikes that riders took and left in the last so many minutes."""
        return self._engine.served_since(self.minute - whole_number("minutes", minutes))
