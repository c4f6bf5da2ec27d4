"""The scenario of an imported city, and its vans."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from bikeenv import (
    DispatchScenario,
    InputError,
    NetworkScenario,
    RecordedTrips,
    RidersScenario,
    TripLog,
)
from bikeenv.dispatch.scenario import check_size
from bikeenv.network.travel import warn_of_guessed_drives, with_travel_times
from bikeenv.planning.route_search import open_stations
from bikeenv.planning.routes import DEFAULT_CAPACITY, DEFAULT_HOURS
from bikeenv.trips import NetworkImport
from bikeenv_experiments.config.starter import benchmark_demand

_USUAL_VANS, _FEWEST_WEEKS = 2, 8
STOP_TIMES: dict[str, Any] = {"stop_minutes": 3, "bike_minutes": 1}


def imported_city(
    found: NetworkImport, name: str, travel_times: Path | None, speed: float | None
) -> tuple[NetworkScenario, list[str]]:
    """The stations and their demand, without vans, and notes for the user."""
    demand, notes = benchmark_demand(found.counts)
    idle = NetworkScenario(
        name,
        found.capacities.tolist(),
        demand,
        epoch_minutes=found.counts.epoch_minutes,
        station_ids=found.ids,
        station_names=found.names,
        positions=found.positions,
        feed_ids=found.feed_ids,
        timezone=found.timezone,
    )
    return with_travel_times(idle, travel_times, speed), notes


def usual_vans(idle: NetworkScenario) -> int:
    return min(_USUAL_VANS, int(open_stations(idle).sum()))


def with_shifts(
    idle: NetworkScenario,
    vehicles: int,
    vehicle_capacity: int | None,
    hours: str | None,
    trips: TripLog | None = None,
) -> DispatchScenario:
    """With `trips`, it is a scenario of Riders-v0."""
    check_size(len(idle.capacities), vehicles)
    warn_of_guessed_drives(idle)
    days = idle.demand.days("train")
    busy = (days.rentals[-1] + days.returns[-1]).sum(axis=1)
    starts = np.argsort(-busy, kind="stable")
    places = DEFAULT_CAPACITY if vehicle_capacity is None else vehicle_capacity
    fields: dict[str, Any] = idle.city_fields() | {
        "vehicle_capacities": [places] * vehicles,
        "vehicle_starts": np.resize(starts[open_stations(idle)[starts]], vehicles).tolist(),
        "vehicle_shifts": [hours or DEFAULT_HOURS] * vehicles,
    }
    if trips is None:
        return DispatchScenario(**fields)
    return RidersScenario(**fields | STOP_TIMES | _runs_of_days(trips, idle.epoch_minutes or 1))


def _runs_of_days(log: TripLog, epoch_minutes: int) -> dict[str, Any]:
    """The demand and the days of an episode: whole weeks where there are enough, or single days."""
    mondays = log.dates[np.is_busday(log.dates, "Mon")]
    weeks = mondays[np.isin(mondays[:, None] + np.arange(7), log.dates).all(axis=1)]
    firsts, days = (weeks, 7) if len(weeks) >= _FEWEST_WEEKS else (log.dates, 1)
    if len(firsts) < 3:
        raise InputError(
            f"--riders: needs at least 3 recorded days, for training, validation and tests, and "
            f"the trips have {len(firsts)}. Import more."
        )
    if len(log.dates) < 7 * _FEWEST_WEEKS:
        warnings.warn(f"{len(log.dates)} days are few to learn from.", stacklevel=1)
    test = len(firsts) - max(1, len(firsts) // 4)
    splits = firsts[test - max(1, len(firsts) // 6)], firsts[test]
    return {"days": days, "demand": RecordedTrips(log, *splits, epoch_minutes=epoch_minutes)}
