"""How long vehicles take between stations, and which stops of a route they cannot reach in time."""

import os
import warnings
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bikeenv.model.distances import drive_minutes
from bikeenv.network.city import CityScenario, CityT
from bikeenv.network.scenario import NetworkScenario


def with_travel_times(
    scenario: CityT,
    given: str | os.PathLike[str] | ArrayLike | None = None,
    speed: float | None = None,
) -> CityT:
    """With the minutes of a matrix or its file, or else with those of the positions at `speed`.

    Without either, it stays as it is. What is assumed about a file comes as warnings.
    """
    if isinstance(given, str | os.PathLike):
        from bikeenv.trips.travel_tables import read_travel_minutes

        stations = (scenario.station_ids, scenario.station_names, drive_minutes(scenario.positions))
        given = read_travel_minutes(Path(given), *stations, warnings.warn)
    if speed is not None:
        scenario = replace(scenario, given_minutes=None, speed=speed)
    return scenario if given is None else replace(scenario, given_minutes=given)


def warn_of_guessed_drives(scenario: CityScenario) -> None:
    unplaced = np.flatnonzero(np.isnan(scenario.positions).any(axis=1))
    if scenario.given_minutes is None and len(unplaced) and len(scenario.capacities) > 1:
        labels = ", ".join(map(scenario.station_label, unplaced[:5]))
        warnings.warn(
            f"{len(unplaced):,} station(s) have no position, and get a typical drive of "
            f"{scenario.travel_minutes[unplaced[0]].max():.0f} minutes: {labels}"
            f"{', ...' if len(unplaced) > 5 else '.'} Give their positions, or --travel-times.",
            stacklevel=1,
        )


def late_stops(scenario: NetworkScenario) -> list[str]:
    """A sentence for each drive that takes longer than its route allows."""
    found = []
    for vehicle in range(len(scenario.vehicle_capacities) if scenario.epoch_minutes else 0):
        for visits in pairwise(scenario.route(vehicle)):
            stations = tuple(scenario.visit_stations[visit] for visit in visits)
            allowed = scenario.visit_minute(visits[1]) - scenario.visit_minute(visits[0])
            if (minutes := scenario.travel_minutes[stations]) > allowed:
                start, end = map(scenario.station_label, stations)
                found.append(
                    f"Van {vehicle + 1} cannot reach {end} by {scenario.visit_label(visits[1])}: "
                    f"the drive from {start} takes {np.ceil(minutes):.0f} minutes, and "
                    f"it has {allowed}."
                )
    return found
