"""What has happened in an episode of many stations: stops, stocks and losses."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from bikeenv.episodes.history import History
from bikeenv.kernels.compiling import Ints
from bikeenv.network.city import CityScenario
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.solver import simulate_network


@dataclass(frozen=True, eq=False)
class CityHistory(History):
    """An episode up to the epoch of its next stop.

    Attributes:
        minutes: [stops], of those that are made and then those that are booked.
        stations: [stops].
        vehicles: [stops].
        stock: [stations, epochs so far + 1], from the first stocks on.
        surplus: [stations, epochs so far].
        stockout: likewise.
        loads: [vehicles, epochs so far + 1].
    """

    minutes: Ints
    stations: Ints
    vehicles: Ints
    stock: Ints
    surplus: Ints
    stockout: Ints
    loads: Ints

    @property
    def lost(self) -> Ints:
        return self.surplus + self.stockout

    def to_dict(self) -> dict[str, Any]:
        if self.problem is not None:
            return super().to_dict()
        return {"history": [getattr(self, field.name).tolist() for field in fields(self)[1:]]}


def city_history(
    scenario: CityScenario, problem: NetworkProblem, made: Ints, minutes: Ints | None = None
) -> CityHistory:
    """Of a netted day. Without `minutes`, each stop is made as its epoch begins."""
    played = simulate_network(problem, np.pad(made, (0, len(problem.visit_epochs) - len(made))))
    now = np.append(problem.visit_epochs, problem.net_flow.shape[1])[len(made)]
    return CityHistory(
        problem,
        made,
        problem.visit_epochs * (scenario.epoch_minutes or 1) if minutes is None else minutes,
        problem.visit_stations,
        problem.visit_vehicles,
        np.column_stack([problem.initial_stocks, played.stock[:, :now]]),
        played.surplus[:, :now],
        played.stockout[:, :now],
        np.column_stack([problem.vehicle_loads, played.loads[:, :now]]),
    )
