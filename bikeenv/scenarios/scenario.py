"""What the scenarios of every kind of environment have."""

import uuid
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from bikeenv.errors import InputError
from bikeenv.inputs.checks import whole_number
from bikeenv.inputs.pickles import WithoutCaches
from bikeenv.model.costs import Costs, as_costs
from bikeenv.model.counts import MINUTES_PER_DAY
from bikeenv.scenarios.clock import clock_label
from bikeenv.scenarios.demand import Days, Demand

# Each bike of capacity is one more action.
MAX_CAPACITY = 100_000


class BaseScenario(WithoutCaches):
    """What scenarios of every kind have: demand, vehicles, a clock and prices.

    Attributes:
        env_id: of the environment that plays it.
    """

    env_id: ClassVar[str]
    if TYPE_CHECKING:
        name: str
        demand: Demand
        vehicle_capacities: Sequence[int]
        epoch_minutes: int | None
        costs: Costs

    def _check_demand(self, stations: int | None) -> None:
        if not isinstance(self.demand, Demand):
            raise InputError(
                "demand: must be a PoissonDemand, RecordedDemand, FixedDemand, "
                "or a GeneratedDemand around your own function."
            )
        if self.demand.stations != stations:
            has, needs = (
                "a single station" if n is None else f"a network of {n} station(s)"
                for n in (self.demand.stations, stations)
            )
            raise InputError(f"demand: is that of {has}, but the scenario is {needs}.")

    def _settle(self, **fields: Any) -> None:
        """Replace the fields by their checked values."""
        minutes = self.epoch_minutes
        if minutes is not None:
            minutes = whole_number("epoch_minutes", minutes, 1, MINUTES_PER_DAY)
        if self.demand.recorded:
            recorded = self.demand.recorded.counts.epoch_minutes
            if minutes not in (None, recorded):
                raise InputError(f"epoch_minutes: is {minutes}, but the counts have {recorded}.")
            minutes = recorded
        costs = as_costs(self.costs)
        vars(self).update(fields, epoch_minutes=minutes, costs=costs, _identity=uuid.uuid4().hex)

    @property
    def epochs(self) -> int:
        """Of an episode."""
        return self.demand.epochs

    def days_of(self, split: str) -> Days:
        """A row for each episode that a split can play."""
        return self.demand.days(split)

    def time_label(self, epoch: int) -> str:
        """When an epoch starts: "06:00", or "epoch 24" without a clock."""
        if self.epoch_minutes is None:
            return f"epoch {epoch}"
        return clock_label(epoch * self.epoch_minutes)


def identity(scenario: object) -> str:
    """The same for a scenario and its copies, such as those that other processes send back."""
    return str(vars(scenario).setdefault("_identity", uuid.uuid4().hex))
