"""Planners that solve example days exactly: the mean forecast, or days that were seen."""

from abc import abstractmethod
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from bikeenv import Batch, NetworkScenario, Scenario
from bikeenv.errors import check_choice
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.compiling import Floats, Ints
from bikeenv.kernels.network_solving import summarise_network
from bikeenv.kinds import AnyScenario, kind_of
from bikeenv.model.costs import whole_prices
from bikeenv.network.tables import routes_of
from bikeenv.network.view import NetworkBatch
from bikeenv_agents.planners.hindsight_costs import best_levels, network_regrets, summarise_all
from bikeenv_agents.planners.planner import Planner, schedule
from bikeenv_agents.policy import derive_seed


class Examples(NamedTuple):
    """Example days.

    Attributes:
        flows: [examples, ...], the net flow of each. A mean day may have parts of bikes.
        chosen: [forecast rows, most examples], which ones each row uses; -1 pads.
    """

    flows: NDArray[Any]
    chosen: Ints

    def in_units(self, parts: int) -> tuple[Ints, int]:
        """The flows as whole numbers, and how many of their units make one bike."""
        if self.flows.dtype.kind == "i":
            return self.flows.astype(np.int64), 1
        return np.rint(self.flows * parts).astype(np.int64), parts


def example_days(scenario: AnyScenario, split: str, days: int, history: str) -> Examples:
    """With the arguments of Sampling."""
    if scenario.demand.is_fixed:  # Its only example would be the day itself.
        return Examples(np.zeros((1, *scenario.demand.shape), int), np.zeros((1, 1), int))
    if not (demand := scenario.demand.recorded):
        engine = kind_of(scenario).new_engine(days, scenario)
        engine.draw(derive_seed("sampling"), {})
        return Examples(engine.drawn()[0], np.arange(days)[None])
    rows = demand.rows(split)
    chosen = np.full((len(rows), min(days, len(demand.kept.dates))), -1)
    for examples, row in zip(chosen, rows, strict=True):
        earlier = demand.earlier_rows(row)
        if history == "training":
            earlier = earlier[demand.kept.dates[earlier] < demand.validation_from]
        recent = earlier[-days:]
        examples[: len(recent)] = recent
    return Examples(demand.kept.net_flow, chosen)


class Solved(Protocol):
    def targets(self, batch: Any) -> Floats: ...


class _StationExamples:
    def __init__(self, scenario: Scenario, examples: Examples) -> None:
        (flows, self.bike), self.chosen = examples.in_units(10**6), examples.chosen
        edges = schedule(scenario)[0]
        self.intervals = np.empty((len(flows), len(edges) - 1, 5), np.int64)
        summarise_all(flows, edges, scenario.capacity * self.bike, self.intervals)

    def targets(self, batch: Batch) -> Floats:
        scenario, bike, levels = batch.scenario, self.bike, np.empty(batch.size)
        station = (
            scenario.capacity * bike,
            schedule(scenario)[1] * bike,
            whole_prices(scenario.costs)[0],
        )
        state = (batch.stock * bike, batch.day, batch.visit, batch.loads * bike)
        best_levels(self.intervals, self.chosen, *station, *state, levels)
        return levels / bike


class _NetworkExamples:
    def __init__(self, scenario: NetworkScenario, examples: Examples) -> None:
        (self.flows, bike), self.chosen = examples.in_units(1000), examples.chosen
        routes = routes_of(scenario)
        for field in ("capacity", "vehicle_capacity"):
            routes.visits[field] *= bike
        self.routes, self.bike = routes._replace(capacities=routes.capacities * bike), bike
        rows = len(routes.visits) - 1 + len(routes.capacities)
        self.legs = np.empty((len(self.flows), rows, 5), np.int64)
        for flow, legs in zip(self.flows, self.legs, strict=True):
            summarise_network(
                routes.visits, routes.first_visits, self.routes.capacities, flow, legs
            )

    def targets(self, batch: NetworkBatch) -> Floats:
        (least, most), bike = batch.limits, self.bike
        moves = least[:, None] + np.arange((most - least).max() + 1)
        regrets = np.where(moves <= most[:, None], 0, np.iinfo(np.int64).max)
        loads = np.pad(batch.loads, ((0, 0), (0, 1)))  # The spare vehicle is empty.
        state = (batch.stocks * bike, loads * bike, batch.day, batch.visit)
        days, prices = (self.flows, self.legs, self.chosen), whole_prices(batch.scenario.costs)[0]
        network_regrets(self.routes, *days, prices, bike, *state, regrets)
        best = regrets == regrets.min(axis=1, keepdims=True)
        # Levels beyond the docks tie with the nearest real one, and must not pull the centre.
        levels = batch.stock[:, None] + moves
        real = best & (levels >= 0) & (levels <= batch.capacity[:, None])
        best = np.where(real.any(axis=1, keepdims=True), real, best)
        return np.asarray((best * levels).sum(axis=1) / best.sum(axis=1))


class _EachStationAlone(_NetworkExamples):
    def targets(self, batch: NetworkBatch) -> Floats:
        levels, prices = np.empty(batch.size), whole_prices(batch.scenario.costs)[0]
        visits, stocks, days = batch.visit, batch.stock, batch.day
        for visit in np.unique(visits):
            envs = np.flatnonzero(visits == visit)
            found, none = np.empty(len(envs)), np.zeros(len(envs), np.int64)
            station = (int(self.routes.visits[visit]["capacity"]), none[:1], prices)
            state = (stocks[envs], days[envs], none, none[:, None].copy())
            best_levels(self.legs[:, [visit]].copy(), self.chosen, *station, *state, found)
            levels[envs] = found
        return levels


_SOLVERS: dict[str, Any] = {
    Scenario.env_id: _StationExamples,
    NetworkScenario.env_id: _NetworkExamples,
}


class _ExamplePlanner(Planner[Solved]):
    @abstractmethod
    def _examples(self, scenario: AnyScenario, split: str) -> Examples: ...

    def _build(self, scenario: Any, split: str) -> Solved:
        solved: Solved = _SOLVERS[scenario.env_id](scenario, self._examples(scenario, split))
        return solved

    def targets(self, batch: Any) -> Floats:
        return self._model(batch).targets(batch)


class Forecast(_ExamplePlanner):
    """Solves the mean forecast, and goes to the centre of its optimal band."""

    def _examples(self, scenario: AnyScenario, split: str) -> Examples:
        days = scenario.demand.days(split)
        return Examples(days.returns - days.rentals, np.arange(len(days))[:, None].copy())


class Sampling(_ExamplePlanner):
    """Solves recent training days in hindsight, and takes the action of least mean cost.

    Args:
        days: how many. Where days are drawn and not recorded, this many are drawn.
        history: "training" uses the training split alone. "trailing" uses any earlier day, as
            the forecast does.
    """

    def __init__(self, days: int = 60, history: str = "training") -> None:
        check_choice("history", history, ("training", "trailing"))
        self.days, self.history = whole_number("days", days, 1, 100_000), history

    def _examples(self, scenario: AnyScenario, split: str) -> Examples:
        return example_days(scenario, split, self.days, self.history)


class OneStation(Sampling):
    """In a network, brings each station to its own best level until its next visit, on the days
    that `sampling` uses. It ignores what the vehicle will need further along its route."""

    env_ids = (NetworkScenario.env_id,)

    def _build(self, scenario: Any, split: str) -> Solved:
        return _EachStationAlone(scenario, self._examples(scenario, split))
