"""One station over one horizon, with everything known."""

from collections.abc import Sized
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bikeenv.errors import InputError
from bikeenv.inputs.checks import MAX_EPOCHS, whole_array, whole_number
from bikeenv.kernels.compiling import Ints
from bikeenv.kernels.packing import pack, unpack
from bikeenv.model.costs import Costs, CostsLike, as_costs, costs_entry, whole_prices


class BaseProblem:
    """What problems of every kind share: they are dataclasses of whole numbers, and then costs."""

    env_id: ClassVar[str]
    costs: Costs

    def _arrays(self: Any) -> dict[str, NDArray[np.int64]]:
        return {f.name: np.asarray(getattr(self, f.name)) for f in fields(self)[:-1]}

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain numbers and lists: what a problem file holds."""
        return {name: a.tolist() for name, a in self._arrays().items()} | costs_entry(self.costs)

    def _key(self) -> tuple[Any, ...]:
        return (*(array.tobytes() for array in self._arrays().values()), self.costs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self: Any) -> tuple[Any, ...]:
        # Through the constructor, so that a copy is read-only too, and has its own address.
        return type(self), tuple(getattr(self, f.name) for f in fields(self))


@dataclass(frozen=True, init=False, eq=False)
class Problem(BaseProblem):
    """An instance of the one-station bike repositioning problem. Epochs count from 0.

    Args:
        capacity: the station's docks.
        initial_stock: bikes at the station before epoch 0.
        net_flow: returns minus rentals in each epoch.
        visit_epochs: the epochs in which a vehicle calls, increasing.
        vehicle_loads: the bikes that each vehicle arrives with.
        vehicle_capacities: the bikes that each vehicle can hold.
        costs: the prices; by default each lost request costs 1, and moves are free.

    Examples:
        >>> Problem(10, 5, [0, 1, -8, -4], [0, 2], [4, 1], [6, 3]).net_flow.shape
        (4,)
    """

    env_id = "bikeenv/OneStation-v0"

    capacity: int
    initial_stock: int
    net_flow: NDArray[np.int64]
    visit_epochs: NDArray[np.int64]
    vehicle_loads: NDArray[np.int64]
    vehicle_capacities: NDArray[np.int64]
    costs: Costs
    if TYPE_CHECKING:  # Not fields: the array that the fields are views of, and where it lies.
        packed_fields: NDArray[np.int64]
        packed_address: int

    def __init__(
        self,
        capacity: int,
        initial_stock: int,
        net_flow: ArrayLike,
        visit_epochs: ArrayLike = (),
        vehicle_loads: ArrayLike = (),
        vehicle_capacities: ArrayLike = (),
        costs: CostsLike = None,
    ) -> None:
        capacity = whole_number("capacity", capacity)
        if isinstance(net_flow, Sized) and getattr(net_flow, "shape", None) != ():
            whole_number("net_flow: the number of epochs", len(net_flow), 1, MAX_EPOCHS)
        flow = whole_array("net_flow", net_flow)
        stock = whole_number("initial_stock", initial_stock, 0, capacity)
        by_visit = (
            whole_array("visit_epochs", visit_epochs, 0, len(flow) - 1),
            whole_array("vehicle_loads", vehicle_loads, 0),
            whole_array("vehicle_capacities", vehicle_capacities, 0),
        )
        _check_visits(*by_visit)
        costs = as_costs(costs)
        packed = pack(capacity, stock, whole_prices(costs)[0], flow, *by_visit)
        vars(self).update(
            zip(self.__dataclass_fields__, (*unpack(packed), costs), strict=True),
            packed_fields=packed,
            packed_address=packed.ctypes.data,
        )


def check_length(field: str, values: Ints, other: str, others: Ints, thing: str) -> None:
    if len(values) != len(others):
        raise InputError(
            f"{field}: has {len(values)} entries, but {other} has {len(others)}. "
            f"Give one for each {thing}."
        )


def _check_visits(epochs: Ints, loads: Ints, capacities: Ints) -> None:
    check_length("vehicle_loads", loads, "visit_epochs", epochs, "visit")
    check_length("vehicle_capacities", capacities, "visit_epochs", epochs, "visit")
    if (unordered := epochs[1:] <= epochs[:-1]).any():
        i = unordered.argmax() + 1
        raise InputError(
            f"visit_epochs[{i}]: {epochs[i]} follows {epochs[i - 1]}. "
            "List the visits in order, at most one in an epoch."
        )
    if (overloaded := loads > capacities).any():
        i = overloaded.argmax()
        raise InputError(
            f"vehicle_loads[{i}]: {loads[i]} is more than the vehicle holds "
            f"(vehicle_capacities[{i}] is {capacities[i]})."
        )
