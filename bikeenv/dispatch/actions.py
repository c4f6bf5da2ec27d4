"""The actions of dispatch: a move, and the station to drive to."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bikeenv.episodes.actions import ActionCoding
from bikeenv.errors import InputError


class DispatchCoding(ActionCoding):
    """Its indices are [envs, 2]: that of the "move" mode, and a station."""

    def __init__(self, stations: int, vehicle_capacity: int) -> None:
        super().__init__("move", 0, vehicle_capacity)
        self.space = spaces.MultiDiscrete([self.count, stations])
        self._counts = np.array([self.count, stations], np.uint64)

    def decode(self, actions: Any, size: int) -> NDArray[np.int64]:
        try:
            array = np.asarray(actions)
        except ValueError:
            array = np.asarray(None)
        shaped = array.shape == (size, 2) or (size == 1 and array.shape == (2,))
        if shaped and array.dtype.kind in "iu":
            indices = array.astype(np.int64, order="C").reshape(size, 2)
            # As unsigned numbers, the negative ones are too large as well.
            if not np.count_nonzero(indices.view(np.uint64) >= self._counts):
                return indices
        each = f" for each of the {size} envs" if size > 1 else ""
        moves, stations = (self._counts - 1).tolist()
        raise InputError(
            f"action: must be two integers{each}, a move from 0 to {moves} and a station from 0 "
            f"to {stations}, not {actions!r:.200}."
        )
