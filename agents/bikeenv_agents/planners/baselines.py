"""The oracle, and the policies that need no model of demand."""

from functools import singledispatch
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.dispatch.view import FleetBatch
from bikeenv.episodes.visits import VisitBatch
from bikeenv.kernels.compiling import Ints
from bikeenv.kinds import KINDS, AnyBatch
from bikeenv_agents.policy import Policy


class Oracle(Policy):
    """The exact solver, which knows the day's true flow."""

    knows_the_day = True

    def act(self, observations: NDArray[np.float32], batch: VisitBatch[Any, Any]) -> NDArray[Any]:
        return batch.oracle_action()


class DoNothing(Policy):
    """Moves no bike. In dispatch, the vans stay where they start."""

    env_ids = tuple(KINDS)

    def act(self, observations: NDArray[np.float32], batch: AnyBatch) -> NDArray[Any]:
        return batch.action_for(0)


class HalfFull(Policy):
    """Brings the stock as near as it can to half the docks, rounded down.

    In dispatch, it then goes where that rule can move the most bikes in a minute, of the stations
    to which no other van is heading.
    """

    env_ids = tuple(KINDS)

    def act(self, observations: NDArray[np.float32], batch: AnyBatch) -> NDArray[Any]:
        return _half_full(batch, batch.capacity // 2 - batch.stock)


class Random(Policy):
    """Draws uniformly from the feasible interventions, and in dispatch from the stations."""

    stochastic = True
    env_ids = tuple(KINDS)

    def __init__(self) -> None:
        self._rng = np.random.default_rng()

    def seed(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    def act(self, observations: NDArray[np.float32], batch: AnyBatch) -> NDArray[Any]:
        return _at_random(batch, self._rng.integers(*batch.limits, endpoint=True), self._rng)


@singledispatch
def _half_full(batch: AnyBatch, moves: Ints) -> NDArray[Any]:
    return batch.action_for(moves)


@_half_full.register(FleetBatch)
def _(batch: FleetBatch[Any, Any], moves: Ints) -> NDArray[Any]:
    (least, most), envs, arrivals = batch.limits, np.arange(batch.size), batch.arrivals
    moves = np.clip(moves, least, most)
    wanted = batch.scenario.fleet.docks // 2 - batch.stocks
    moved = np.abs(np.clip(wanted, (least - moves)[:, None], (most - moves)[:, None]))
    for stations in batch.heading_to.T:
        moved[envs[stations >= 0], stations[stations >= 0]] = 0
    # The small extra sends a van with nothing to do on the shortest drive.
    rates = (moved + 1e-6) / np.maximum(1, arrivals - batch.minute[:, None])
    return np.asarray(batch.action_for(moves, np.where(arrivals < 0, -1, rates).argmax(axis=1)))


@singledispatch
def _at_random(batch: AnyBatch, moves: Ints, rng: np.random.Generator) -> NDArray[Any]:
    return batch.action_for(moves)


@_at_random.register(FleetBatch)
def _(batch: FleetBatch[Any, Any], moves: Ints, rng: np.random.Generator) -> NDArray[Any]:
    arrivals = batch.arrivals
    stations = (rng.random(arrivals.shape) + (arrivals >= 0)).argmax(axis=1)
    return np.asarray(batch.action_for(moves, stations))
