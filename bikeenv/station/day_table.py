"""The days that a batch plays, in the form that the kernels read."""

from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels.observing import store_forecasts, summarise_days
from bikeenv.kernels.state import DAY, LEG, Records
from bikeenv.model.problem import Problem
from bikeenv.scenarios.demand import Days
from bikeenv.station.scenario import Scenario


def stopping_points(source: Scenario | Problem) -> tuple[Any, Any]:
    """Visit epochs and vehicle capacities. An episode needs a step, so without a visit, a
    vehicle that holds nothing calls in epoch 0."""
    if len(source.visit_epochs):
        return source.visit_epochs, source.vehicle_capacities
    return [0], [0]


class DayTable:
    """A row for each recorded day, or for each env where days are drawn.

    Problems given at reset get further rows, one for each env, on first use.
    """

    def __init__(
        self, rules: Records, scenario: Scenario, source: Days, envs: int, forecast: bool
    ) -> None:
        self._rules, self._envs, self._forecast = rules, envs, forecast
        self.own_rows = envs if source.net_flow is None else len(source)
        self.days = np.zeros(self.own_rows, DAY)
        self.legs = np.zeros((self.own_rows, len(stopping_points(scenario)[0]) + 1), LEG)
        self.flows = np.zeros((self.own_rows, scenario.demand.epochs), np.int64)
        rows = slice(0, len(source))
        self._lay_out(rows, scenario, scenario.demand.epochs, source, rows)
        if source.net_flow is None:
            self.days[1:], self.legs[1:] = self.days[0], self.legs[0]
        else:
            self._set_flows(rows, source.net_flow)

    def __deepcopy__(self, memo: dict[int, Any]) -> "DayTable":
        twin = copy(self)
        twin.days, twin.legs, twin.flows = map(_copied, (self.days, self.legs, self.flows))
        return twin

    def place(self, env: int, problem: Problem, source: Days, forecast_row: int) -> int:
        """Store a problem for one env, and return its row."""
        if len(self.days) == self.own_rows:
            self.days, self.legs, self.flows = (
                _copied(array, self._envs) for array in (self.days, self.legs, self.flows)
            )
        row = self.own_rows + env
        rows = slice(row, row + 1)
        self.legs[rows] = 0
        forecast = slice(forecast_row, forecast_row + 1)
        self._lay_out(rows, problem, len(problem.net_flow), source, forecast)
        self._set_flows(rows, problem.net_flow[None])
        return row

    def _lay_out(
        self, rows: slice, plan: Scenario | Problem, epochs: int, source: Days, forecast: slice
    ) -> None:
        days, legs = self.days[rows], self.legs[rows]
        visit_epochs, vehicle_capacities = stopping_points(plan)
        visits = len(visit_epochs)
        days["capacity"], days["epochs"], days["visits"] = plan.capacity, epochs, visits
        days["weekday"] = source.weekday[forecast] / 7
        legs["epoch"][:, : visits + 1] = np.append(visit_epochs, epochs)
        legs["vehicle_capacity"][:, :visits] = vehicle_capacities
        if self._forecast:
            days["previous_day"] = source.previous_day[forecast]
            rentals, returns = source.rentals[forecast], source.returns[forecast]
            activity = source.activity[forecast].copy()
            store_forecasts(self._rules, days, legs, returns - rentals, returns + rentals, activity)

    def _set_flows(self, rows: slice, flows: NDArray[np.int64]) -> None:
        self.flows[rows, : flows.shape[1]] = flows
        summarise_days(self._rules, self.days[rows], self.legs[rows], self.flows[rows])


def _copied(array: NDArray[Any], more_rows: int = 0) -> NDArray[Any]:
    """As bytes, since numpy copies records field by field."""
    twin = np.zeros((len(array) + more_rows, *array.shape[1:]), array.dtype)
    twin[: len(array)].view(np.uint8)[:] = array.view(np.uint8)
    return twin
