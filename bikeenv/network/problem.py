"""Many stations and the vehicles that they share, with everything known."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bikeenv.errors import InputError
from bikeenv.inputs.checks import MAX_EPOCHS, whole_array, whole_number
from bikeenv.kernels.compiling import Ints
from bikeenv.model.costs import Costs, CostsLike, as_costs
from bikeenv.model.problem import BaseProblem, Problem, check_length

MAX_STATIONS = 20_000
MAX_VISITS = 1_000_000


@dataclass(frozen=True, init=False, eq=False)
class NetworkProblem(BaseProblem):
    """Stations that are served by vehicles on fixed routes. A load carries over from stop to stop.

    Epochs, stations and vehicles count from 0. Visits are ordered by epoch, and within an epoch as
    listed. A station has at most one visit in an epoch, but a vehicle may make several.

    Args:
        capacities: [stations], the docks.
        initial_stocks: [stations], the bikes before epoch 0.
        net_flow: [stations, epochs], returns minus rentals.
        vehicle_capacities: [vehicles], the bikes that each can hold.
        vehicle_loads: [vehicles], the bikes that each starts with.
        visit_epochs: [visits].
        visit_stations: [visits].
        visit_vehicles: [visits].
        costs: the prices; by default each lost request costs 1, and moves are free.
    """

    env_id = "bikeenv/Network-v0"

    capacities: NDArray[np.int64]
    initial_stocks: NDArray[np.int64]
    net_flow: NDArray[np.int64]
    vehicle_capacities: NDArray[np.int64]
    vehicle_loads: NDArray[np.int64]
    visit_epochs: NDArray[np.int64]
    visit_stations: NDArray[np.int64]
    visit_vehicles: NDArray[np.int64]
    costs: Costs
    if TYPE_CHECKING:  # Not a field: the three fields of the visits, as the kernels take them.
        listed_visits: NDArray[np.int64]

    def __init__(
        self,
        capacities: ArrayLike,
        initial_stocks: ArrayLike,
        net_flow: ArrayLike,
        vehicle_capacities: ArrayLike = (),
        vehicle_loads: ArrayLike = (),
        visit_epochs: ArrayLike = (),
        visit_stations: ArrayLike = (),
        visit_vehicles: ArrayLike = (),
        costs: CostsLike = None,
    ) -> None:
        docks = whole_array("capacities", capacities, 0)
        whole_number("capacities: the number of stations", len(docks), 1, MAX_STATIONS)
        check_cells("net_flow", getattr(net_flow, "size", 1))
        flow = whole_array("net_flow", net_flow, ndim=2)
        check_length("net_flow", flow, "capacities", docks, "station")
        check_cells("net_flow", flow.size)
        stocks = _held("initial_stocks", initial_stocks, "capacities", docks, "station")
        vehicles = whole_array("vehicle_capacities", vehicle_capacities, 0)
        loads = _held("vehicle_loads", vehicle_loads, "vehicle_capacities", vehicles, "vehicle")
        epochs = whole_array("visit_epochs", visit_epochs, 0, flow.shape[1] - 1)
        whole_number("visit_epochs: the number of visits", len(epochs), 0, MAX_VISITS)
        stations = _places("visit_stations", visit_stations, epochs, len(docks), "station")
        drivers = _places("visit_vehicles", visit_vehicles, epochs, len(vehicles), "vehicle")
        _check_order(epochs, stations, len(docks))
        values = (docks, stocks, flow, vehicles, loads, epochs, stations, drivers, as_costs(costs))
        vars(self).update(
            zip(self.__dataclass_fields__, values, strict=True),
            listed_visits=np.array([epochs, stations, drivers]),
        )


def as_network(problem: Problem | NetworkProblem) -> NetworkProblem:
    """One station is a network with a new vehicle at each visit."""
    if isinstance(problem, NetworkProblem):
        return problem
    visits = len(problem.visit_epochs)
    station = ([problem.capacity], [problem.initial_stock], problem.net_flow[None])
    vehicles = (problem.vehicle_capacities, problem.vehicle_loads)
    listed = (problem.visit_epochs, np.zeros(visits), np.arange(visits))
    return NetworkProblem(*station, *vehicles, *listed, problem.costs)


def check_cells(field: str, cells: int) -> None:
    whole_number(f"{field}: stations x epochs", cells, 1, MAX_EPOCHS)


def _held(field: str, values: ArrayLike, limit: str, limits: Ints, thing: str) -> Ints:
    bikes = whole_array(field, values, 0)
    check_length(field, bikes, limit, limits, thing)
    if (over := bikes > limits).any():
        i = over.argmax()
        raise InputError(f"{field}[{i}]: {bikes[i]} is more than the {thing} holds ({limits[i]}).")
    return bikes


def _places(field: str, values: ArrayLike, epochs: Ints, count: int, thing: str) -> Ints:
    places = whole_array(field, values)
    check_length(field, places, "visit_epochs", epochs, "visit")
    if (unknown := (places < 0) | (places >= count)).any():
        i = unknown.argmax()
        raise InputError(
            f"{field}[{i}]: there is no {thing} {places[i]}. The {count} {thing}(s) count from 0."
        )
    return places


def _check_order(epochs: Ints, stations: Ints, count: int) -> None:
    if (unordered := epochs[1:] < epochs[:-1]).any():
        i = unordered.argmax() + 1
        raise InputError(
            f"visit_epochs[{i}]: {epochs[i]} follows {epochs[i - 1]}. List the visits in order."
        )
    firsts = np.unique(epochs * count + stations, return_index=True)[1]
    if len(firsts) < len(epochs):
        i = np.setdiff1d(np.arange(len(epochs)), firsts)[0]
        raise InputError(
            f"visit_stations[{i}]: station {stations[i]} is visited twice in epoch {epochs[i]}. "
            "Move one of the visits to another epoch."
        )
