"""The exact stochastic dynamic programme, for independent Poisson demand in each epoch."""

import numpy as np

from bikeenv import Batch, Costs, InputError, Scenario
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.compiling import Floats
from bikeenv.loading import load_as
from bikeenv.scenarios.poisson import net_flow_distribution
from bikeenv.station.day_table import stopping_points
from bikeenv.station.formats import ScenarioLike
from bikeenv.station.kind import STATION
from bikeenv_agents.learner import largest_vehicle
from bikeenv_agents.planners.planner import prices
from bikeenv_agents.planners.programme import (
    ProgrammePlanner,
    branch,
    check_size,
    costs_to_come,
    outcomes_of,
    table_shape,
)


class SDP(ProgrammePlanner[Floats]):
    """The stochastic dynamic programme: optimal if the forecast rates are independent Poisson.

    Args:
        forecast_days: on recorded days, replaces the scenario's own setting of that name.
    """

    forecast_days = 0

    def __init__(self, forecast_days: int | None = None) -> None:
        if forecast_days is not None:
            self.forecast_days = whole_number("forecast_days", forecast_days, 1, 10_000)

    def _build(self, scenario: Scenario, split: str) -> Floats:
        demand = scenario.demand
        if self.forecast_days and demand.recorded:
            demand = demand.recorded.changed(forecast_days=self.forecast_days)
        days = demand.days(split)
        check_size(np.prod(table_shape(scenario, len(days)), dtype=float))
        laws = net_flow_distribution(days.rentals.ravel(), days.returns.ravel())
        return outcomes_of(scenario, *laws)

    def expected_costs(self, batch: Batch) -> Floats:
        return costs_to_come(
            batch.scenario, self._model(batch), batch.day, batch.visit, batch.loads
        )

    def expected_loss(self, scenario: ScenarioLike, split: str = "train", day: int = 0) -> float:
        """`expected_cost`, at the default prices, where that is the number of lost requests."""
        if load_as(STATION, scenario).costs != Costs():
            raise InputError("expected_loss: is for the default prices. Use expected_cost.")
        return self.expected_cost(scenario, split, day)

    def expected_cost(self, scenario: ScenarioLike, split: str = "train", day: int = 0) -> float:
        """Its exact expected cost per episode under a day's forecast, over every first stock and
        every combination of loads that the scenario draws."""
        scenario = load_as(STATION, scenario)
        outcomes, reach = self._build(scenario, split), largest_vehicle(scenario)
        opening, *legs = outcomes[whole_number("day", day, 0, len(outcomes) - 1)]
        vehicles = stopping_points(scenario)[1]
        choices = [
            np.arange(vehicle + 1) if load is None else np.array([load])
            for load, vehicle in zip(scenario.vehicle_loads or [0], vehicles, strict=True)
        ]
        stocks = scenario.capacity + 1
        check_size(np.prod([len(c) for c in choices[1:]], dtype=float) * stocks, "random loads")
        values = np.zeros((1, stocks))
        for visit in reversed(range(len(legs))):
            later, cases = values, len(values) * len(choices[visit])
            values = np.zeros((cases if visit else 1, stocks))
            branch(
                legs[visit],
                reach,
                prices(scenario)[2],
                vehicles[visit],
                choices[visit],
                later,
                values,
            )
        losses = (np.append(values[0] / cases, 1) @ opening)[reach : reach + stocks]
        first = scenario.initial_stock
        return float(losses.mean() if first is None else losses[first])
