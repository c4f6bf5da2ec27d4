"""Routes as people write them: for each vehicle, clock times and stations by id or name."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

from bikeenv.errors import InputError
from bikeenv.inputs.schema import Text, Whole
from bikeenv.network.scenario import NetworkScenario
from bikeenv.scenarios.formats import Timed


class _Stop(Timed):
    station: Text
    order: Whole = 0


def _as_list(route: Any) -> Any:
    """A route may also be written as `08:00: station` lines."""
    if not isinstance(route, dict):
        return route
    return [{"at": at, "station": station} for at, station in route.items()]


Route = Annotated[list[_Stop], BeforeValidator(_as_list)]


class _Visit(NamedTuple):
    """Sorting these puts the visits in the order in which they are made."""

    epoch: int
    order: int
    offset: int
    vehicle: int
    position: int
    station: int

    @property
    def field(self) -> str:
        return f"vehicles[{self.vehicle}].route[{self.position}]"


def with_routes(scenario: NetworkScenario, routes: Sequence[Route]) -> NetworkScenario:
    visits: list[_Visit] = []
    for vehicle, route in enumerate(routes):
        for position, stop in enumerate(route):
            field = f"vehicles[{vehicle}].route[{position}]"
            epoch, offset = stop.when(field, scenario.epoch_minutes)
            station = scenario.find_station(stop.station, f"{field}.station")
            visit = _Visit(epoch, stop.order, offset, vehicle, position, station)
            if not 0 <= epoch < scenario.demand.epochs:
                end = scenario.time_label(scenario.demand.epochs)
                raise InputError(f"{field}: is outside the episode, which ends at {end}.")
            if position and visit < visits[-1]:
                raise InputError(
                    f"{field}: is earlier than the stop before it. List the stops in order of time."
                )
            visits.append(visit)
    visits.sort()
    taken: dict[tuple[int, int], _Visit] = {}
    for visit in visits:
        if (first := taken.setdefault((visit.epoch, visit.station), visit)) is not visit:
            raise InputError(
                f"{visit.field}: {first.field} visits station "
                f"{scenario.station_label(visit.station)} in the same epoch "
                f"({scenario.time_label(visit.epoch)}). Move one of them to another epoch."
            )
    return replace(
        scenario,
        visit_epochs=[visit.epoch for visit in visits],
        visit_offsets=[visit.offset for visit in visits],
        visit_stations=[visit.station for visit in visits],
        visit_vehicles=[visit.vehicle for visit in visits],
    )


def route_entries(scenario: NetworkScenario) -> list[list[dict[str, Any]]]:
    routes: list[list[dict[str, Any]]] = [[] for _ in scenario.vehicle_capacities]
    keys = [(scenario.visit_minute(i), v) for i, v in enumerate(scenario.visit_vehicles)]
    in_usual_order = keys == sorted(keys)
    for i, (minute, vehicle) in enumerate(keys):
        when = {"at": scenario.visit_label(i)} if scenario.epoch_minutes else {"epoch": minute}
        stop = {**when, "station": scenario.station_ids[scenario.visit_stations[i]]}
        routes[vehicle].append(stop if in_usual_order else stop | {"order": i})
    return routes
