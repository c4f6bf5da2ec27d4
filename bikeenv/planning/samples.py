"""The days on which a plan is chosen, and those on which it is scored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.episodes.station_engine import StationEngine
from bikeenv.errors import InputError
from bikeenv.kernels.planning import optimal_losses
from bikeenv.model.problem import Problem
from bikeenv.scenarios.demand import SPLITS, FixedDemand
from bikeenv.scenarios.formats import ScenarioLike, load_station
from bikeenv.scenarios.recorded import RecordedDemand, parse_day
from bikeenv.scenarios.scenario import Scenario, known_problem

# Recorded days repeat, with new loads and first stock, until there are this many episodes.
EPISODES = 2000
MAX_WORK = 3 * 10**11


@dataclass(frozen=True, eq=False)
class Proposal:
    """A way to serve a station, and what it loses.

    Attributes:
        scenario: the station with these visits and loads; `save_scenario` writes it.
        loss: of the known day, or the mean over the training days.
        held_out_by_day: [days], the mean loss on each test day; None for one known day.
    """

    scenario: Scenario
    loss: float
    held_out_by_day: NDArray[np.float64] | None

    @property
    def held_out_loss(self) -> float | None:
        return None if self.held_out_by_day is None else float(self.held_out_by_day.mean())


def is_one_day(scenario: Scenario) -> bool:
    return known_problem(scenario) is not None


def check_work(operations: float) -> None:
    if operations > MAX_WORK:
        raise InputError(
            f"This plan needs over {MAX_WORK:.0e} operations. Use fewer visits or longer epochs."
        )


class Sample:
    """Episodes of one split. Its days and first stocks do not depend on the visits."""

    def __init__(self, scenario: Scenario, split: str = "train") -> None:
        days = scenario.demand.days(split)
        count = 1 if is_one_day(scenario) else len(days) * -(-EPISODES // len(days))
        self.days = count if days.dates is None else len(days)
        engine = StationEngine(count, scenario, split=split)
        options = {} if days.dates is None else {"day": np.arange(count) % len(days)}
        engine.draw((1 + SPLITS.index(split)) << 48, options)
        problems = [engine.problem(i) for i in range(count)]
        self.scenario = scenario
        self.stocks = np.array([problem.initial_stock for problem in problems])
        self.flows = np.array([problem.net_flow for problem in problems])
        self.loads = np.array([problem.vehicle_loads for problem in problems])

    def losses(
        self,
        epochs: Sequence[int] | None = None,
        loads: Any = None,
        vehicles: Any = None,
        docks: int = 0,
    ) -> NDArray[np.int64]:
        """[episodes]: the least loss with other visits, loads or vehicles, or with more docks."""
        own = self.scenario
        at = np.array(own.visit_epochs if epochs is None else epochs, np.int64)
        loads = self.loads[:, : len(at)] if loads is None else loads
        loads = np.array(np.broadcast_to(loads, (len(self.flows), len(at))), np.int64, order="C")
        vehicles = np.array(own.vehicle_capacities if vehicles is None else vehicles, np.int64)
        return optimal_losses(own.capacity + docks, self.stocks, self.flows, at, loads, vehicles)


def assess(source: ScenarioLike) -> Proposal:
    """What the present visits and loads lose, to set beside a proposal."""
    scenario = load_station(source)
    loss = float(Sample(scenario).losses().mean())
    if is_one_day(scenario):
        return Proposal(scenario, loss, None)
    test = Sample(scenario, "test")
    return Proposal(scenario, loss, test.losses().reshape(-1, test.days).mean(axis=0))


def problem_of(scenario: Scenario, seed: int = 0) -> Problem:
    """The problem of a one-day scenario; what it leaves to chance is drawn from `seed`."""
    engine = StationEngine(1, scenario)
    engine.draw(seed, {})
    return engine.problem(0)


def recorded_day(scenario: Scenario, day: date | str, seed: int = 0) -> Scenario:
    """One recorded date as a known day."""
    if not isinstance(scenario.demand, RecordedDemand):
        raise InputError(f"day: {scenario.name} has no recorded days to choose from.")
    counts = scenario.demand.counts
    rows = np.flatnonzero(counts.dates == parse_day("day", day))
    if not len(rows):
        first, last = counts.dates[[0, -1]]
        raise InputError(f"day: {day} is not recorded. The counts run from {first} to {last}.")
    fixed = replace(scenario, demand=FixedDemand(counts.net_flow[rows[0]]))
    drawn = problem_of(fixed, seed)
    return replace(
        fixed, initial_stock=drawn.initial_stock, vehicle_loads=drawn.vehicle_loads.tolist()
    )
