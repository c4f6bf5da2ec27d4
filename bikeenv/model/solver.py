"""The exact solver, in time linear in the number of epochs."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels.compiling import Ints, run_in_parts
from bikeenv.kernels.solving import solve_at_addresses, solve_packed
from bikeenv.model.costs import DEFAULT_COSTS, Costs
from bikeenv.model.problem import Problem

Strategy = Literal["late", "soon"]
STRATEGIES = ("late", "soon")

# Below this, handing work to another thread costs more than it saves.
_EPOCHS_PER_THREAD = 100_000


class Solution:
    """An optimal plan.

    Attributes:
        loss: the requests that it loses. At the default prices, no plan loses fewer.
        systemic_loss: what vehicles of unlimited load and room would still lose.
    """

    __slots__ = ("_costs", "_plan", "_stockouts", "loss", "systemic_loss")

    def __init__(
        self,
        plan: NDArray[np.int64],
        loss: int,
        systemic_loss: int,
        stockouts: int = 0,
        costs: Costs = DEFAULT_COSTS,
    ) -> None:
        self._plan, self._stockouts, self._costs = plan, stockouts, costs
        self.loss, self.systemic_loss = loss, systemic_loss

    @property
    def cost(self) -> float:
        """The least total cost, at the problem's prices."""
        moved = int(np.abs(self.interventions).sum())
        return self._costs.total(self._stockouts, self.loss - self._stockouts, moved)

    @property
    def interventions(self) -> NDArray[np.int64]:
        """[visits]: bikes unloaded at each visit; negative loads them."""
        return self._plan[0]

    @property
    def optimal_range(self) -> NDArray[np.int64]:
        """[visits, 2]: the least and greatest optimal intervention, given the earlier ones."""
        return self._plan[1:].T

    def to_dict(self) -> dict[str, Any]:
        names = ("interventions", "optimal_range", "loss", "systemic_loss")
        priced = ["cost"] * (self._costs != DEFAULT_COSTS)
        return {name: np.asarray(getattr(self, name)).tolist() for name in (*names, *priced)}

    def __repr__(self) -> str:
        return (
            f"Solution(interventions={self.interventions!r}, loss={self.loss}, "
            f"systemic_loss={self.systemic_loss})"
        )


def solve_station(
    problem: Problem, strategy: Strategy = "late", capacitated: bool = True
) -> Solution:
    plan = np.empty((3, len(problem.visit_epochs)), np.int64)
    packed, soon = problem.packed_fields, strategy == "soon"
    loss, systemic_loss, stockouts = solve_packed(packed, soon, bool(capacitated), plan)
    return Solution(plan, loss, systemic_loss, stockouts, problem.costs)


class Solutions(Sequence[Solution]):
    """The solutions of many problems, in order.

    Attributes:
        loss: [problems], the requests that each one's plan loses.
        systemic_loss: [problems].
    """

    def __init__(self, losses: NDArray[np.int64], solution: Callable[[int], Solution]) -> None:
        self.loss, self.systemic_loss = losses[:2]
        self._solution = solution

    @property
    def cost(self) -> NDArray[Any]:
        """[problems]: each one's least total cost."""
        return np.array([solution.cost for solution in self])

    def __len__(self) -> int:
        return len(self.loss)

    @overload
    def __getitem__(self, index: int) -> Solution: ...
    @overload
    def __getitem__(self, index: slice) -> list[Solution]: ...
    def __getitem__(self, index: int | slice) -> Solution | list[Solution]:
        i = range(len(self))[index]
        return [self[j] for j in i] if isinstance(i, range) else self._solution(i)


def solve_stations(
    batch: list[Problem], strategy: Strategy, capacitated: bool, threads: int
) -> Solutions:
    visit_spans = np.cumsum([0, *[len(p.visit_epochs) for p in batch]], dtype=np.int64)
    plans = np.empty(3 * visit_spans[-1], np.int64)
    losses = np.empty((3, len(batch)), np.int64)
    addresses = np.array([p.packed_address for p in batch], np.int64)
    soon, limited = strategy == "soon", bool(capacitated)

    def solve_part(first: int, stop: int, keep_alive: list[Problem]) -> None:
        # After Ctrl-C a thread outlives this call, and still reads the problems' memory.
        solve_at_addresses(first, stop, addresses, visit_spans, soon, limited, plans, losses)

    useful = sum([len(p.net_flow) for p in batch]) // _EPOCHS_PER_THREAD
    run_in_parts(solve_part, len(batch), min(threads, useful), batch)
    costs = [problem.costs for problem in batch]
    return Solutions(losses, partial(_solution_at, plans, visit_spans, losses, costs))


def _solution_at(plans: Ints, spans: Ints, losses: Ints, costs: list[Costs], i: int) -> Solution:
    loss, systemic_loss, stockouts = losses[:, i].tolist()
    plan = plans[3 * spans[i] : 3 * spans[i + 1]].reshape(3, -1)
    return Solution(plan, loss, systemic_loss, stockouts, costs[i])
