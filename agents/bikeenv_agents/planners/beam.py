"""The planners of dispatch that see no future: they search a few stops ahead."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv import DispatchScenario, InputError, RidersScenario
from bikeenv.dispatch.view import FleetBatch
from bikeenv.inputs.checks import real_number, whole_number
from bikeenv.inputs.pickles import WithoutCaches
from bikeenv.kernels.compiling import Floats
from bikeenv.kernels.riding import DAY
from bikeenv.kernels.route_beam import (
    Search,
    StockValues,
    Vans,
    discounts_of,
    search_stops,
    value_stocks,
)
from bikeenv.kinds import AnyScenario
from bikeenv.scenarios.scenario import identity
from bikeenv_agents.planners.example_days import example_days
from bikeenv_agents.planners.planner import prices
from bikeenv_agents.policy import Policy, check_kind

MAX_PLACES, MAX_TABLE_BYTES = 1000, 2**30
# The settings that fade with time are given for this many minutes.
_QUARTER_HOUR = 15
# So small a price on moves only breaks ties.
_LEAST_MOVE_COST = 1e-5
BIKE_COST = 0.05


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
        past_midnight: in Riders-v0, whether it looks to the episode's end, or to the day's alone.
        bike_cost: in Riders-v0, that of a minute of moving bikes, in lost requests.
    """

    env_ids = (DispatchScenario.env_id,)
    extra, past_midnight, bike_cost = 0, True, BIKE_COST  # For a pickle of 0.3.0.

    def __init__(
        self,
        days: int = 40,
        fade: float = 0.92,
        discount: float = 0.7,
        minute_cost: float = 0.05,
        depth: int = 6,
        width: int = 15,
        extra: int = 0,
        past_midnight: bool = True,
        bike_cost: float = BIKE_COST,
    ) -> None:
        self.days = whole_number("days", days, 1, 10_000)
        self.fade, self.discount = _share("fade", fade), _share("discount", discount)
        self.minute_cost = _share("minute_cost", minute_cost)
        self.depth = whole_number("depth", depth, 1, 20)
        self.width = whole_number("width", width, 1, 1000)
        self.extra = whole_number("extra", extra, 0, MAX_PLACES)
        if not isinstance(past_midnight, bool):
            raise InputError(f"past_midnight: must be true or false, not {past_midnight!r}.")
        self.past_midnight, self.bike_cost = past_midnight, _share("bike_cost", bike_cost)

    @cached_property
    def _examples(self) -> dict[tuple[str, str], Callable[[int], Any]]:
        """Of the latest scenario and split: the example days of a row of `batch.days`."""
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

    def act(self, observations: Any, batch: FleetBatch[Any, Any]) -> NDArray[Any]:
        scenario = batch.scenario
        if (source := (identity(scenario), batch.split)) not in self._examples:
            check_reach(self, scenario)
            examples = _examples_of(scenario, batch.split, self.days)
            self._examples, self._values = {source: examples}, {}
        return self.search(batch, lambda day: self._values_of(scenario, day))

    def _values_of(self, scenario: DispatchScenario, day: int) -> StockValues:
        if day not in self._values:
            if len(self._values) * _table_bytes(scenario) > MAX_TABLE_BYTES:
                self._values.popitem()
            (examples,) = self._examples.values()
            self._values[day] = self.stock_values(scenario, examples(day))
        return self._values[day]

    def stock_values(self, scenario: DispatchScenario, flows: Any) -> StockValues:
        """From the example days in `flows` [days, stations, epochs]."""
        fleet, rows = scenario.fleet, scenario.epochs + 1
        ends = np.cumsum(fleet.docks + 1)
        costs, totals = (np.zeros((rows, size), np.float32) for size in (ends[-1], len(ends)))
        values = StockValues(costs, ends - fleet.docks - 1, totals, np.empty_like(totals))
        chosen = np.array(flows, np.int64, order="C")
        value_stocks(
            chosen, fleet.docks, np.array(prices(scenario)), self._fades(scenario, flows), values
        )
        np.minimum.reduceat(costs, values.first_levels, axis=1, out=values.lowest)
        return values

    def _fades(self, scenario: DispatchScenario, flows: Any) -> Floats:
        """[epochs]: what the costs after each count against its own."""
        length = scenario.fleet.epoch_minutes
        if isinstance(scenario, RidersScenario) and self.past_midnight:
            return np.asarray(self.fade ** fading(scenario, np.abs(flows).sum(axis=(0, 1))))
        ends_a_day = np.arange(1, scenario.epochs + 1) * length % DAY < length
        ends_a_day &= isinstance(scenario, RidersScenario)
        return np.where(ends_a_day, 0, self.fade ** (length / _QUARTER_HOUR))

    def search(
        self, batch: FleetBatch[Any, Any], values_of: Callable[[int], StockValues], rows: Any = None
    ) -> Any:
        """The actions, given the values of each of `rows` [envs]; by default of `batch.day`."""
        stockout, surplus, move = prices(batch.scenario)
        request = (stockout + surplus) / 2
        loading = getattr(batch.scenario, "bike_minutes", 0)
        move += _LEAST_MOVE_COST * (request or 1) + self.bike_cost * loading * request
        costs = (
            discounts_of(self.discount ** (1 / _QUARTER_HOUR)),
            self.minute_cost * request,
            move,
        )
        by_minute = isinstance(batch.scenario, RidersScenario)
        search = Search(self.depth, self.width, *costs, by_minute, float(loading))
        known = (batch.limits[1], batch.shift_end, batch.stocks, batch.heading_to, batch.arrivals)
        vans = Vans(batch.vehicle, batch.minute, *known)
        chosen = np.zeros((batch.size, 2), np.int64)
        days = np.where(batch.finished, -1, batch.day if rows is None else rows)
        for day in np.unique(days[days >= 0]).tolist():
            envs = np.flatnonzero(days == day)
            search_stops(batch.scenario.fleet, values_of(day), search, vans, envs, chosen)
        left = batch.stock + chosen[:, 0]
        chosen[:, 0] += self.extra * ((left == batch.capacity).astype(int) - (left == 0))
        return batch.action_for(*chosen.T)


class Greedy(Beam):
    """Takes the best pair of this move and the next stop. It is a Beam of depth 1."""

    def __init__(
        self,
        days: int = 40,
        fade: float = 0.92,
        discount: float = 0.7,
        minute_cost: float = 0.05,
        bike_cost: float = BIKE_COST,
    ) -> None:
        super().__init__(days, fade, discount, minute_cost, 1, 1, bike_cost=bike_cost)


def fading(scenario: RidersScenario, trips: Any) -> Floats:
    """[epochs]: for how many quarter hours costs fade in each, given the city's `trips` in each.

    A cost fades because a van may come first. That cannot happen while none works, and is no
    gain while nobody rides. So a night shift plans for the morning.
    """
    length, shifts = scenario.fleet.epoch_minutes, scenario.fleet.shifts
    minutes = np.arange(scenario.epochs)[:, None] * length
    working = ((minutes - shifts[:, 0]) % DAY < np.diff(shifts).T).any(axis=1)
    busy = np.minimum(1, trips / max(trips.mean(), 1e-9))
    return np.asarray(working * busy * length / _QUARTER_HOUR)


def _examples_of(scenario: DispatchScenario, split: str, count: int) -> Callable[[int], Any]:
    if isinstance(scenario, RidersScenario):
        return partial(scenario.runs(split).examples, count=count)
    flows, chosen = example_days(scenario, split, count, "trailing")
    return lambda day: flows[[row for row in chosen[min(day, len(chosen) - 1)] if row >= 0]]


def check_reach(policy: Policy, scenario: AnyScenario) -> None:
    check_kind(policy, scenario)
    if not Beam.is_within_reach(scenario):
        raise InputError(
            f"{scenario.name} is too large for this planner, which takes vans of {MAX_PLACES:,} "
            f"places and {MAX_TABLE_BYTES // 4:,} docks x epochs at most."
        )


def _table_bytes(scenario: DispatchScenario) -> int:
    return 4 * (scenario.epochs + 1) * (sum(scenario.capacities) + len(scenario.capacities))


def _share(field: str, value: Any) -> float:
    return float(real_number(field, value, 0, 1))
