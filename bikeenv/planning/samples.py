"""The days on which a plan is chosen, and those on which it is scored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.errors import InputError
from bikeenv.kernels.planning import optimal_results
from bikeenv.kinds import AnyScenario, kind_of
from bikeenv.loading import AnyScenarioLike, load_problem, save_scenario, with_fixed_visits
from bikeenv.model.costs import Costs, whole_prices
from bikeenv.planning.network_samples import NetworkSample
from bikeenv.scenarios.demand import SPLITS, FixedDemand
from bikeenv.scenarios.recorded import parse_day
from bikeenv.station.engine import StationEngine
from bikeenv.station.scenario import Scenario

# Recorded days repeat, with new loads and first stock, until there are this many episodes.
EPISODES = 2000
MAX_WORK = 3 * 10**11


@dataclass(frozen=True, eq=False)
class Proposal:
    """A way to serve a station or a network, and what the oracle loses and pays with it.

    Attributes:
        scenario: with these visits and loads; `save_scenario` writes it.
        loss: of the known day, or the mean over the training days.
        held_out_by_day: [days], the mean loss on each test day; None for one known day.
        cost: as `loss`, at the scenario's prices.
        held_out_cost_by_day: as `held_out_by_day`, at those prices.
    """

    scenario: Any
    loss: float
    held_out_by_day: NDArray[np.float64] | None
    cost: float | None = None
    held_out_cost_by_day: NDArray[np.float64] | None = None

    @property
    def held_out_loss(self) -> float | None:
        return None if self.held_out_by_day is None else float(self.held_out_by_day.mean())


def save_proposal(proposal: Proposal, path: Path | None) -> None:
    if path:  # Under its own name, so that one experiment can hold it beside the original.
        name = f"{proposal.scenario.name}-{path.stem}"
        save_scenario(replace(proposal.scenario, name=name), path)


def proposal_data(proposal: Proposal) -> dict[str, Any]:
    scenario, by_day = proposal.scenario, proposal.held_out_cost_by_day
    visits = ("visit_epochs", "visit_stations", "visit_vehicles")
    names = (*visits, "vehicle_loads", "vehicle_capacities")
    data = {name: getattr(scenario, name) for name in names if hasattr(scenario, name)}
    data |= {"loss": proposal.loss, "held_out_loss": proposal.held_out_loss}
    costs = {"cost": proposal.cost, "held_out_cost": None if by_day is None else by_day.mean()}
    return data if scenario.costs == Costs() else data | costs


def scenario_or_problem(source: str) -> tuple[Any, Any]:
    """A scenario, or else a problem that is too large to be one."""
    try:
        return with_fixed_visits(source), None
    except InputError as error:
        try:
            return None, load_problem(source)
        except (InputError, OSError):
            raise error from None


def is_one_day(scenario: AnyScenario) -> bool:
    return kind_of(scenario).known_problem(scenario) is not None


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
        self.scenario = scenario
        self.flows, self.stocks, self.loads = engine.drawn()

    def costs(self, *args: Any, **changes: Any) -> NDArray[np.int64]:
        """[episodes]: the least cost, in the kernels' whole units."""
        return np.asarray(self.results(*args, **changes)[1])

    def results(
        self,
        epochs: Sequence[int] | None = None,
        loads: Any = None,
        vehicles: Any = None,
        docks: int = 0,
    ) -> NDArray[np.int64]:
        """[2, episodes]: the loss and cost with other visits, loads or vehicles, or more docks."""
        scenario = self.scenario
        at = np.array(scenario.visit_epochs if epochs is None else epochs, np.int64)
        loads = self.loads[:, : len(at)] if loads is None else loads
        loads = np.array(np.broadcast_to(loads, (len(self.flows), len(at))), np.int64, order="C")
        vehicles = np.array(scenario.vehicle_capacities if vehicles is None else vehicles, np.int64)
        days, prices = (self.stocks, self.flows), whole_prices(scenario.costs)[0]
        return optimal_results(scenario.capacity + docks, *days, at, loads, vehicles, prices)


def assess(source: AnyScenarioLike) -> Proposal:
    """What the present visits and loads lose, to set beside a proposal."""
    scenario = with_fixed_visits(source)
    sample: Any = Sample if isinstance(scenario, Scenario) else NetworkSample
    units = np.array([[1], [whole_prices(scenario.costs)[1]]])
    loss, cost = (sample(scenario, "train").results() / units).mean(axis=1).tolist()
    if is_one_day(scenario):
        return Proposal(scenario, loss, None, cost)
    test = sample(scenario, "test")
    losses, costs = (test.results() / units).reshape(2, -1, test.days).mean(axis=1)
    return Proposal(scenario, loss, losses, cost, costs)


def one_day(
    scenario: AnyScenario, day: date | str | None, seed: int = 0, **first_bikes: Any
) -> AnyScenario:
    """A recorded date, or else a drawn day, as a known day. `seed` draws all that is left to
    chance, but for the first stocks and loads in `first_bikes`, which are options of `reset`."""
    if day is not None:
        scenario = replace(scenario, demand=FixedDemand(_recorded_flow(scenario, day)))
    engine = kind_of(scenario).new_engine(1, scenario)
    engine.draw(seed, first_bikes)
    fields = engine.problem(0).to_dict()
    return replace(scenario, demand=FixedDemand(fields.pop("net_flow")), **fields)


def drawn_date(scenario: AnyScenario, seed: int) -> str | None:
    """One of its recorded dates; None if its days have no dates."""
    demand = scenario.demand.recorded
    return str(np.random.default_rng(seed).choice(demand.kept.dates)) if demand else None


def _recorded_flow(scenario: AnyScenario, day: date | str) -> NDArray[np.int64]:
    if not (demand := scenario.demand.recorded):
        raise InputError(f"day: {scenario.name} has no recorded days to choose from.")
    counts = demand.counts
    rows = np.flatnonzero(counts.dates == parse_day("day", day))
    if not len(rows):
        first, last = counts.dates[[0, -1]]
        raise InputError(f"day: {day} is not recorded. The counts run from {first} to {last}.")
    return np.asarray(counts.select(rows).net_flow[0])
