"""The planners of dispatch that see no future: they search a few stops ahead."""

from collections.abc import Callable
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv import DispatchScenario, InputError
from bikeenv.dispatch.view import DispatchBatch
from bikeenv.inputs.checks import whole_number
from bikeenv.inputs.pickles import WithoutCaches
from bikeenv.kernels.route_beam import Search, StockValues, Vans, search_stops, value_stocks
from bikeenv.kinds import AnyScenario
from bikeenv.scenarios.scenario import identity
from bikeenv_agents.planners.example_days import Examples, example_days
from bikeenv_agents.planners.planner import prices
from bikeenv_agents.policy import Policy, check_kind

MAX_PLACES, MAX_TABLE_BYTES = 1000, 2**30
# The settings that fade with time are given for this many minutes.
_QUARTER_HOUR = 15
# So small a price on moves only breaks ties.
_LEAST_MOVE_COST = 1e-5


class Beam(WithoutCaches, Policy):
    """Searches the van's next stops, with the best loading along each path.

    A station's stock is valued by its mean cost on example days if no van came again, and a stop
    gains the fall in that value. Stations to which another van is heading are left out.

    Args:
        days: how many example days. Recorded ones are the latest of the day's type before it.
        fade: what a cost counts against one that comes a quarter of an hour earlier.
        discount: likewise, for the gain of a later stop on a path.
        minute_cost: of driving, in lost requests.
        depth: the stops of a path, after the present one.
        width: how many paths of each length are kept.
        extra: how many more bikes it asks for when it fills or empties a station. In dispatch,
            a move may count on the trips of its own epoch, so it gets some of them.
    """

    env_ids = (DispatchScenario.env_id,)
    extra = 0  # For a pickle of 0.3.0.

    def __init__(
        self,
        days: int = 40,
        fade: float = 0.92,
        discount: float = 0.7,
        minute_cost: float = 0.05,
        depth: int = 6,
        width: int = 15,
        extra: int = 0,
    ) -> None:
        self.days = whole_number("days", days, 1, 10_000)
        self.fade, self.discount = _share("fade", fade), _share("discount", discount)
        self.minute_cost = _share("minute_cost", minute_cost)
        self.depth = whole_number("depth", depth, 1, 20)
        self.width = whole_number("width", width, 1, 1000)
        self.extra = whole_number("extra", extra, 0, MAX_PLACES)

    @cached_property
    def _examples(self) -> dict[tuple[str, str], Examples]:
        """Of the latest scenario and split."""
        return {}

    @cached_property
    def _values(self) -> dict[int, StockValues]:
        return {}

    @classmethod
    def is_within_reach(cls, scenario: AnyScenario) -> bool:
        return (
            isinstance(scenario, DispatchScenario)
            and max(scenario.vehicle_capacities) <= MAX_PLACES
            and _table_bytes(scenario) <= MAX_TABLE_BYTES
        )

    def act(self, observations: Any, batch: DispatchBatch) -> NDArray[Any]:
        scenario = batch.scenario
        if (source := (identity(scenario), batch.split)) not in self._examples:
            check_reach(self, scenario)
            examples = example_days(scenario, batch.split, self.days, "trailing")
            self._examples, self._values = {source: examples}, {}
        return self.search(batch, lambda day: self._values_of(scenario, day))

    def _values_of(self, scenario: DispatchScenario, day: int) -> StockValues:
        if day not in self._values:
            if len(self._values) * _table_bytes(scenario) > MAX_TABLE_BYTES:
                self._values.popitem()
            ((flows, chosen),) = self._examples.values()
            rows = chosen[min(day, len(chosen) - 1)]
            self._values[day] = self.stock_values(scenario, flows[rows[rows >= 0]])
        return self._values[day]

    def stock_values(self, scenario: DispatchScenario, flows: Any) -> StockValues:
        """From the example days in `flows` [days, stations, epochs]."""
        fleet, rows = scenario.fleet, scenario.demand.epochs + 1
        ends = np.cumsum(fleet.docks + 1)
        costs, totals = (np.zeros((rows, size), np.float32) for size in (ends[-1], len(ends)))
        values = StockValues(costs, ends - fleet.docks - 1, totals)
        fade = self.fade ** (fleet.epoch_minutes / _QUARTER_HOUR)
        chosen = np.array(flows, np.int64, order="C")
        value_stocks(chosen, fleet.docks, np.array(prices(scenario)), fade, values)
        return values

    def search(self, batch: DispatchBatch, values_of: Callable[[int], StockValues]) -> Any:
        """The actions, given the values of each row of `batch.days`."""
        stockout, surplus, move = prices(batch.scenario)
        request = (stockout + surplus) / 2
        costs = (self.minute_cost * request, move + _LEAST_MOVE_COST * (request or 1))
        search = Search(self.depth, self.width, self.discount ** (1 / _QUARTER_HOUR), *costs)
        known = (batch.stocks, batch.booked_stations, batch.arrivals)
        vans = Vans(batch.vehicle, batch.minute, batch.limits[1], *known)
        chosen, days = np.zeros((batch.size, 2), np.int64), np.where(batch.finished, -1, batch.day)
        for day in np.unique(days[days >= 0]).tolist():
            envs = np.flatnonzero(days == day)
            search_stops(batch.scenario.fleet, values_of(day), search, vans, envs, chosen)
        left = batch.stock + chosen[:, 0]
        chosen[:, 0] += self.extra * ((left == batch.capacity).astype(int) - (left == 0))
        return batch.action_for(*chosen.T)


class Greedy(Beam):
    """Takes the best pair of this move and the next stop. It is a Beam of depth 1."""

    def __init__(
        self, days: int = 40, fade: float = 0.92, discount: float = 0.7, minute_cost: float = 0.05
    ) -> None:
        super().__init__(days, fade, discount, minute_cost, depth=1, width=1)


def check_reach(policy: Policy, scenario: AnyScenario) -> None:
    check_kind(policy, scenario)
    if not Beam.is_within_reach(scenario):
        raise InputError(
            f"{scenario.name} is too large for this planner, which takes vans of {MAX_PLACES:,} "
            f"places and {MAX_TABLE_BYTES // 4:,} docks x epochs at most."
        )


def _table_bytes(scenario: DispatchScenario) -> int:
    return 4 * (scenario.demand.epochs + 1) * (sum(scenario.capacities) + len(scenario.capacities))


def _share(field: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{field}: must be a number from 0 to 1, not {value!r}.")
    return float(value)
