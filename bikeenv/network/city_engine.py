"""What the engines of many stations share."""

from typing import Any, ClassVar, Self

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bikeenv.episodes.actions import ActionCoding
from bikeenv.episodes.engine import Engine, InitialBikes, unit_share
from bikeenv.errors import InputError
from bikeenv.kernels.compiling import Ints
from bikeenv.kernels.network_state import Flows
from bikeenv.kernels.observing import FLOW_BOUND
from bikeenv.network.city import CityScenario
from bikeenv.network.problem import NetworkProblem


def network_unit(scenario: CityScenario) -> int:
    """The bikes that an observation shows as 1. It is a vehicle, unless the docks would be clipped,
    since vehicles differ less between cities than their largest stations do."""
    return max(1, *scenario.vehicle_capacities, int(np.ceil(max(scenario.capacities) / FLOW_BOUND)))


class CityEngine(Engine):
    """Attributes:
    now: the arrays of all episodes, among them `flows` and `first_bikes`.
    fixed_fields: those in which a given problem must equal the scenario.
    """

    envs_per_thread = 128
    fixed_fields: ClassVar[tuple[str, ...]] = ("capacities", "vehicle_capacities")
    now: Any

    def _describe_city(self, coding: ActionCoding, space: spaces.Space[Any]) -> None:
        city = self.scenario
        first_bikes = {
            "initial_stocks": InitialBikes(city.initial_stocks, city.capacities),
            "vehicle_loads": InitialBikes(city.vehicle_loads, city.vehicle_capacities),
        }
        self._describe(coding, space, first_bikes)
        self.rules["bike"] = unit_share(network_unit(city))

    def changing(self) -> list[str]:
        return [*super().changing(), "now"]

    def _take(self, source: Self, env: int) -> None:
        for mine, theirs in zip(self.now, source.now, strict=True):
            mine[0] = theirs[env]

    def _rows(self, *shape: int, dtype: Any = np.int64) -> NDArray[Any]:
        return np.zeros((self.size, *shape), dtype)

    def _first_stocks_and_loads(self, envs: Any) -> list[Ints]:
        stations, vans = len(self.scenario.capacities), len(self.scenario.vehicle_capacities)
        return np.split(self.now.first_bikes[envs, : stations + vans].copy(), [stations], axis=-1)

    def drawn(self) -> tuple[Flows, Ints, Ints]:
        stocks, loads = self._first_stocks_and_loads(...)
        return self.now.flows, stocks, loads

    def forecast_rows(self) -> Ints:
        return self.state("day")

    def _check_fit(self, problem: Any) -> None:
        if not isinstance(problem, NetworkProblem):
            kind = type(problem).__name__
            raise InputError(f"problem: must be a bikeenv.NetworkProblem, not {kind}.")
        city, fields = self.scenario, self.fixed_fields
        other = [n for n in fields if not np.array_equal(getattr(problem, n), getattr(city, n))]
        if other := other + ["epochs"] * (problem.net_flow.shape != city.demand.shape):
            raise InputError(
                f"problem: its {other[0]} are not this env's. A problem may differ in its net "
                "flow, first stocks and loads. For any other, make the env with another scenario."
            )

    def _give(self, env: int, problem: NetworkProblem, forecast_row: int) -> None:
        self.now.flows[env], self.episodes["day"][env] = problem.net_flow, forecast_row
        bikes = np.append(problem.initial_stocks, problem.vehicle_loads)
        self.now.first_bikes[env, : len(bikes)] = bikes
