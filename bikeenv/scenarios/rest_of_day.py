"""Drawing the rest of a day anew, from what a policy may know of it."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bikeenv.inputs.checks import MAX_VALUE
from bikeenv.kernels.compiling import Floats, Ints
from bikeenv.scenarios.demand import Days, Demand

# By station, the least and the greatest net flow that the present epoch can still have.
FlowBounds: TypeAlias = Mapping[int, tuple[int, int]]


class RedrawnDay(NamedTuple):
    """A day with the true past and another future.

    Attributes:
        net_flow: of the whole day.
        trips: [2, epochs to come], one station's rentals and returns, where trips were drawn.
    """

    net_flow: NDArray[np.int64]
    trips: NDArray[np.int64] | None = None


def flow_shown_by(asked: int, left: int, capacity: int) -> tuple[int, int] | None:
    """What a stop shows of its epoch's flow, since only real bikes move. The vehicle's own limits
    would have let it bring the stock to the level `asked`, and it has left the level `left`."""
    if 0 <= asked <= capacity:
        return None
    # A level below 0 counts on that many returns, and one above the docks on that many rentals.
    needed = -left if asked < 0 else left - capacity
    least, most = needed or -MAX_VALUE, MAX_VALUE if left == asked else needed
    return (least, most) if asked < 0 else (-most, -least)


class RestOfDay(NamedTuple):
    """Where the rest of one episode's day comes from. `row` is that of its forecast in `days`."""

    demand: Demand
    split: str
    days: Days
    row: int
    rng: np.random.Generator

    def draw(self, net_flow: NDArray[Any], epoch: int, bounds: FlowBounds) -> RedrawnDay:
        """Replace `net_flow`, [epochs] or [stations, epochs], from `epoch` on, without a look."""
        demand, flow, trips = self.demand, net_flow.astype(np.int64), None
        rest = np.s_[..., epoch : flow.shape[-1]]
        if not demand.has_forecast:
            flow[rest] = demand.draw(int(self.rng.integers(2**63)))[rest]
        else:
            rates = np.array([self.days.rentals[self.row], self.days.returns[self.row]], float)
            rates *= self._draw_factor(rates, flow[..., :epoch], bounds)
            trips = self.rng.poisson(rates[rest])
            flow[rest] = trips[1] - trips[0]
            for station, within in bounds.items():
                flows, chances = _chances_within(within, rates[:, station, epoch, None])
                if total := chances.sum():
                    flow[station, epoch] = self.rng.choice(flows[0], p=chances[0] / total)
        # What has been seen holds even where the forecast rules it out.
        for station, within in bounds.items():
            flow[station, epoch] = np.clip(flow[station, epoch], *within)
        return RedrawnDay(flow, None if demand.stations else trips)

    def _draw_factor(
        self, rates: NDArray[np.float64], past: NDArray[np.int64], bounds: FlowBounds
    ) -> float:
        """The factor of the day's rates, from its posterior."""
        (levels, logs), epoch = self._evidence(rates, past), past.shape[-1]
        if len(levels) == 1:
            return 1.0
        for station, within in bounds.items():
            chances = _chances_within(within, np.outer(rates[:, station, epoch], levels))[1]
            if chances.any():
                logs = logs + np.log(chances.sum(axis=1) + 1e-300)
        weights = np.exp(logs - logs.max())
        totals = weights.cumsum()
        return float(levels[totals.searchsorted(self.rng.random() * totals[-1], "right")])

    def _evidence(self, rates: Floats, past: Ints) -> tuple[Floats, Floats]:
        """The levels of a day, and their log-likelihoods. The forks of a search share most of
        their past, so only the epochs in which this differs from the last one's are worked out."""
        from bikeenv.scenarios.poisson import day_levels, level_evidence

        flows = np.atleast_2d(past).T
        if self.row not in self.days.evidence:
            levels = day_levels(self.demand.variation_near(self.split, self.row))
            self.days.evidence[self.row] = levels, flows[:0], np.zeros((0, len(levels)))
        levels, known, logs = self.days.evidence[self.row]
        shared = min(len(known), len(flows))
        same = int(np.append((known[:shared] != flows[:shared]).any(axis=1), True).argmax())
        if same < len(flows) and len(levels) > 1:
            new = rates.reshape(2, flows.shape[1], -1)[:, :, same : len(flows)].transpose(0, 2, 1)
            each = level_evidence(new[0].ravel(), new[1].ravel(), flows[same:].ravel(), levels)
            logs = np.vstack([logs[:same], each.reshape(*flows[same:].shape, -1).sum(axis=1)])
            self.days.evidence[self.row] = levels, flows.copy(), logs
        return levels, logs[: len(flows)].sum(axis=0)


def _chances_within(
    bounds: tuple[int, int], rates: NDArray[np.float64]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """For `rates` [2, n], some net flows [n, width] and their chances, or 0 outside the bounds."""
    from bikeenv.scenarios.poisson import net_flow_distribution

    lowest, chances = net_flow_distribution(*rates)
    flows = lowest[:, None] + np.arange(chances.shape[1])
    return flows, chances * ((bounds[0] <= flows) & (flows <= bounds[1]))
