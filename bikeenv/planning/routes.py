"""Where a network's vehicles should stop."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number
from bikeenv.loading import load_as
from bikeenv.model.distances import DEFAULT_SPEED
from bikeenv.network.formats import NetworkLike
from bikeenv.network.kind import NETWORK
from bikeenv.network.scenario import NetworkScenario
from bikeenv.network.travel import warn_of_guessed_drives, with_travel_times
from bikeenv.planning.route_search import RouteSearch, open_stations
from bikeenv.planning.samples import Proposal, assess
from bikeenv.scenarios.clock import gap_in_epochs, spread_out, working_epochs

MAX_ROUTED_VISITS = 1000
DEFAULT_HOURS, DEFAULT_GAP, DEFAULT_CAPACITY = "06:00-20:00", 30, 20
_VANS_COMPARED = 3

# The epoch of each of a vehicle's stops, and the minutes into it.
Times = list[tuple[int, int]]


def best_routes(
    source: NetworkLike,
    vehicles: int | None = None,
    *,
    hours: str | None = None,
    min_gap: int | None = None,
    visits: int | None = None,
    vehicle_capacity: int | None = None,
    vehicle_load: int | None = None,
    travel_times: Any = None,
    speed: float = DEFAULT_SPEED,
    seed: int = 0,
    on_progress: Callable[[int, float], None] = lambda round_, done: None,
) -> NetworkScenario:
    """The network with better routes, from a local search on its training days.

    The search chooses the station of each stop. A vehicle keeps the times of its stops, unless
    `hours`, `min_gap` or `visits` is given. A new vehicle is like the first.

    Args:
        vehicles: by default as many as now.
        hours: the shift, such as "06:00-20:00", which is also the default.
        min_gap: the minutes from one stop of a vehicle to its next; by default 30.
        visits: the stops of each vehicle, spread over the shift; by default as many as fit.
        vehicle_capacity: of every vehicle.
        vehicle_load: of every vehicle at the start.
        travel_times: minutes [from, to], or a file of them; by default the scenario's.
            The result keeps them.
        speed: in km/h. Any other than the default puts times from the positions in their place.
        on_progress: is called with the search's round, and the share of it that is done.
    """
    scenario = load_as(NETWORK, source)
    scenario = with_travel_times(scenario, travel_times, None if speed == DEFAULT_SPEED else speed)
    present = scenario.vehicle_capacities
    count = len(present) if vehicles is None else vehicles
    count = whole_number("vehicles", count, 0, len(scenario.capacities))
    like = [vehicle if vehicle < len(present) else 0 for vehicle in range(count)]
    keeps_times = bool(scenario.visit_epochs) and (hours, min_gap, visits) == (None, None, None)
    if keeps_times:
        times = [_present_times(scenario, vehicle) for vehicle in like]
    else:
        times = [_shift(scenario, hours, min_gap, visits) for _ in like]
    if (total := sum(map(len, times))) > MAX_ROUTED_VISITS:
        raise InputError(
            f"vehicles: they would make {total:,} stops, and the route search takes at most "
            f"{MAX_ROUTED_VISITS:,}. Use fewer vehicles or stops, or split the network."
        )
    sizes = [(present or [DEFAULT_CAPACITY])[vehicle] for vehicle in like]
    sizes = sizes if vehicle_capacity is None else [vehicle_capacity] * count
    loads = [(scenario.vehicle_loads or [None])[vehicle] for vehicle in like]
    loads = [load and min(load, size) for load, size in zip(loads, sizes, strict=True)]
    loads = loads if vehicle_load is None else [vehicle_load] * count
    kept = min(count, len(present)) * keeps_times
    start = _with_stops(scenario, times, kept, vehicle_capacities=sizes, vehicle_loads=loads)
    if not total:
        return start
    if start.epoch_minutes:
        warn_of_guessed_drives(start)
    stations = RouteSearch(start, seed).run(kept, on_progress)
    seen = _last_day_seen(start, bool(kept))
    return replace(start, visit_stations=stations.tolist(), routes_searched_until=seen)


def routes_by_fleet_size(
    scenario: NetworkScenario, vans: int | None, show: Callable[[float, str], None], **options: Any
) -> list[Proposal]:
    """For one van, two, and so on. `show` is given the share that is done, and what is sought."""
    stations, found = int(open_stations(scenario).sum()), []
    usual = max(min(_VANS_COMPARED, stations), len(scenario.vehicle_capacities))
    most = usual if vans is None else whole_number("--vehicles", vans, 1, stations)
    for count in range(1, most + 1):

        def on_progress(round_: int, done: float, count: int = count) -> None:
            share = (count - 0.7 ** (round_ - 1 + done)) / most
            show(share, f"routes for {count} van(s), round {round_}")

        found.append(assess(best_routes(scenario, count, on_progress=on_progress, **options)))
    return found


def _last_day_seen(scenario: NetworkScenario, keeps_routes: bool) -> str | None:
    """By this search, or by the one that found the routes from which it starts."""
    seen = scenario.routes_searched_until if keeps_routes else None
    if demand := scenario.demand.recorded:
        return max(seen or "", str(demand.dates_in("train", "validation")[-1]))
    return seen


def _present_times(scenario: NetworkScenario, vehicle: int) -> Times:
    minutes = scenario.epoch_minutes or 1
    return [divmod(scenario.visit_minute(visit), minutes) for visit in scenario.route(vehicle)]


def _shift(
    scenario: NetworkScenario, hours: str | None, min_gap: int | None, visits: int | None
) -> Times:
    if minutes := scenario.epoch_minutes:
        hours, min_gap = hours or DEFAULT_HOURS, DEFAULT_GAP if min_gap is None else min_gap
    working = working_epochs(hours, minutes, scenario.demand.epochs)
    return [(epoch, 0) for epoch in spread_out(working, gap_in_epochs(min_gap, minutes), visits)]


def _with_stops(
    scenario: NetworkScenario, times: list[Times], kept: int, **vehicles: Any
) -> NetworkScenario:
    """The first `kept` vehicles keep their stations. The other stops get any that is free."""
    stops = []
    for vehicle, its_times in enumerate(times):
        route = scenario.route(vehicle) if vehicle < kept else [None] * len(its_times)
        for (epoch, offset), visit in zip(its_times, route, strict=True):
            station = -1 if visit is None else scenario.visit_stations[visit]
            stops.append((epoch, offset, vehicle, station))
    stops.sort(key=lambda stop: stop[:3])
    epochs, offsets, drivers, stations = np.array(stops, np.int64).reshape(-1, 4).T
    for visit in np.flatnonzero(stations < 0).tolist():
        free = np.setdiff1d(np.arange(len(scenario.capacities)), stations[epochs == epochs[visit]])
        if not len(free):
            raise InputError(
                "vehicles: they would make more stops in an epoch than there are stations."
            )
        stations[visit] = free[0]
    listed: Any = {"visit_epochs": epochs, "visit_stations": stations, "visit_vehicles": drivers}
    return replace(scenario, visit_offsets=offsets.tolist(), **listed, **vehicles)
