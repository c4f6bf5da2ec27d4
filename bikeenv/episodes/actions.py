"""The three action modes: their spaces, and actions to and from whole-number indices."""

from copy import copy, deepcopy
from typing import Any, Self

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bikeenv.errors import InputError, check_choice
from bikeenv.kernels.episodes import null_action

ACTIONS = ("target", "move", "continuous")


class ActionCoding:
    """An index is a target level or an intervention, plus the largest vehicle's capacity."""

    def __init__(self, mode: str, capacity: int, vehicle_capacity: int) -> None:
        check_choice("action", mode, ACTIONS)
        self.mode, self.continuous, self.targets = mode, mode == "continuous", mode != "move"
        self.offset = vehicle_capacity
        self.count = 2 * vehicle_capacity + 1 + (capacity if self.targets else 0)
        self.space: spaces.Space[Any] = (
            spaces.Box(-1, 1, (1,), np.float32) if self.continuous else spaces.Discrete(self.count)
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Only the space's random generator changes."""
        twin, space = copy(self), memo.setdefault(id(self.space), copy(self.space))
        vars(space)["_np_random"] = deepcopy(vars(self.space)["_np_random"], memo)
        twin.space = space
        return twin

    def index_of(self, interventions: Any, stock: Any) -> Any:
        return interventions + null_action(self.offset, self.targets, stock)

    def masks(self, limits: tuple[Any, Any], stock: Any) -> NDArray[np.bool_]:
        """[envs, indices]: which lie within a vehicle's limits."""
        first, last = self.index_of(np.array(limits), stock)[:, :, None]
        indices = np.arange(self.count)
        return np.asarray((first <= indices) & (indices <= last))

    def encode(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        if not self.continuous:
            return indices
        return (2 * indices / max(1, self.count - 1) - 1).astype(np.float32)[:, None]

    def decode(self, actions: Any, size: int) -> NDArray[np.int64]:
        """The indices [size] of one action per env."""
        try:
            array = np.asarray(actions)
        except ValueError:
            array = np.asarray(None)
        shaped = array.shape in ((size,), (size, 1)) or (size == 1 and not array.ndim)
        if shaped and self.continuous:
            if array.dtype.kind in "iuf" and np.isfinite(array).all():
                share = (np.clip(array.reshape(size).astype(np.float64), -1, 1) + 1) / 2
                return np.rint(share * (self.count - 1)).astype(np.int64)
        elif shaped and array.dtype.kind in "iu":
            indices = array.astype(np.int64).reshape(size)
            # As unsigned numbers, the negative ones are too large as well.
            if not np.count_nonzero(indices.view(np.uint64) >= self.count):
                return indices
        expected = (
            "a finite number from -1 to 1"
            if self.continuous
            else f"an integer from 0 to {self.count - 1}"
        )
        each = f" for each of the {size} envs" if size > 1 else ""
        raise InputError(f"action: must be {expected}{each}, not {actions!r:.200}.")
