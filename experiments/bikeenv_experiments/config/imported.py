"""The scenario of an imported city, and its vans."""

from pathlib import Path

import numpy as np

from bikeenv import DispatchScenario, NetworkScenario
from bikeenv.dispatch.scenario import check_size
from bikeenv.network.travel import warn_of_guessed_drives, with_travel_times
from bikeenv.planning.route_search import open_stations
from bikeenv.planning.routes import DEFAULT_CAPACITY, DEFAULT_HOURS
from bikeenv.trips import NetworkImport
from bikeenv_experiments.config.starter import benchmark_demand

_USUAL_VANS = 2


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
    idle: NetworkScenario, vehicles: int, vehicle_capacity: int | None, hours: str | None
) -> DispatchScenario:
    check_size(len(idle.capacities), vehicles)
    warn_of_guessed_drives(idle)
    days = idle.demand.days("train")
    busy = (days.rentals[-1] + days.returns[-1]).sum(axis=1)
    starts = np.argsort(-busy, kind="stable")
    places = DEFAULT_CAPACITY if vehicle_capacity is None else vehicle_capacity
    return DispatchScenario(
        vehicle_capacities=[places] * vehicles,
        vehicle_starts=np.resize(starts[open_stations(idle)[starts]], vehicles).tolist(),
        vehicle_shifts=[hours or DEFAULT_HOURS] * vehicles,
        **idle.city_fields(),
    )
