"""The exact solver, in time linear in the number of epochs."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from bikeenv.errors import InputError, check_choice
from bikeenv.inputs.checks import whole_number
from bikeenv.kernels.compiling import default_threads, run_in_parts
from bikeenv.kernels.solving import solve_at_addresses, solve_packed
from bikeenv.model.problem import Problem

Strategy = Literal["late", "soon"]
STRATEGIES = ("late", "soon")

# Below this, handing work to another thread costs more than it saves.
_EPOCHS_PER_THREAD = 100_000


class Solution:
    """An optimal plan.

    Attributes:
        loss: the least total loss.
        systemic_loss: what vehicles of unlimited load and room would still lose.
    """

    __slots__ = ("_plan", "loss", "systemic_loss")

    def __init__(self, plan: NDArray[np.int64], loss: int, systemic_loss: int) -> None:
        self._plan = plan
        self.loss = loss
        self.systemic_loss = systemic_loss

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
        return {name: np.asarray(getattr(self, name)).tolist() for name in names}

    def __repr__(self) -> str:
        return (
            f"Solution(interventions={self.interventions!r}, loss={self.loss}, "
            f"systemic_loss={self.systemic_loss})"
        )


def solve(problem: Problem, strategy: Strategy = "late", *, capacitated: bool = True) -> Solution:
    """Find a plan of least loss.

    Args:
        strategy: which optimal plan. "late" takes the optimal intervention of least modulus at
            each visit. "soon" takes the one that would lose least if no later vehicle acted.
        capacitated: False lifts the vehicles' limits; the loss is then the systemic loss.
    """
    if strategy not in STRATEGIES or not isinstance(problem, Problem):
        _refuse(strategy, [problem])
    plan = np.empty((3, len(problem.visit_epochs)), np.int64)
    loss, systemic_loss = solve_packed(
        problem.packed_fields, strategy == "soon", bool(capacitated), plan
    )
    return Solution(plan, loss, systemic_loss)


def _refuse(strategy: str, problems: Sequence[object]) -> None:
    check_choice("strategy", strategy, STRATEGIES)
    for problem in problems:
        if not isinstance(problem, Problem):
            raise InputError(f"problem: must be a bikeenv.Problem, not {type(problem).__name__}.")


class Solutions(Sequence[Solution]):
    """The solutions of many problems, in order.

    Attributes:
        loss: [problems], each one's least total loss.
        systemic_loss: [problems].
    """

    def __init__(
        self, plans: NDArray[np.int64], spans: NDArray[np.int64], losses: NDArray[np.int64]
    ) -> None:
        self._plans, self._spans = plans, spans
        self.loss, self.systemic_loss = losses

    def __len__(self) -> int:
        return len(self.loss)

    @overload
    def __getitem__(self, index: int) -> Solution: ...
    @overload
    def __getitem__(self, index: slice) -> list[Solution]: ...
    def __getitem__(self, index: int | slice) -> Solution | list[Solution]:
        i = range(len(self))[index]
        if isinstance(i, range):
            return [self[j] for j in i]
        plan = self._plans[3 * self._spans[i] : 3 * self._spans[i + 1]].reshape(3, -1)
        return Solution(plan, int(self.loss[i]), int(self.systemic_loss[i]))


def solve_many(
    problems: Iterable[Problem],
    strategy: Strategy = "late",
    *,
    capacitated: bool = True,
    threads: int | None = None,
) -> Solutions:
    """`solve` for problems of any sizes in one call, on all cores unless `threads` is given."""
    batch = list(problems)
    _refuse(strategy, batch)
    threads = default_threads() if threads is None else whole_number("threads", threads, 1, 1024)
    visit_spans = np.cumsum([0, *[len(p.visit_epochs) for p in batch]], dtype=np.int64)
    plans = np.empty(3 * visit_spans[-1], np.int64)
    losses = np.empty((2, len(batch)), np.int64)

    def solve_part(first: int, stop: int, keep_alive: list[Problem], *args: Any) -> None:
        # After Ctrl-C a thread outlives this call, and still reads the problems' memory.
        solve_at_addresses(first, stop, *args)

    run_in_parts(
        solve_part,
        len(batch),
        min(threads, sum([len(p.net_flow) for p in batch]) // _EPOCHS_PER_THREAD),
        batch,
        np.array([p.packed_address for p in batch], np.int64),
        visit_spans,
        strategy == "soon",
        bool(capacitated),
        plans,
        losses,
    )
    return Solutions(plans, visit_spans, losses)
