"""The rules of the model: one epoch, a vehicle's limits, and a whole horizon."""

from typing import Any

from bikeenv.kernels.compiling import Ints, helper, kernel


@helper
def clip(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)


@helper
def settle(virtual_stock: int, capacity: int) -> tuple[int, int, int]:
    """Stock, surplus and stockout, once an epoch's flow and intervention have been added."""
    surplus = max(0, virtual_stock - capacity)
    stockout = max(0, -virtual_stock)
    return virtual_stock - surplus + stockout, surplus, stockout


@helper
def vehicle_limits(load: Any, vehicle_capacity: Any) -> tuple[Any, Any]:
    """The least and the greatest intervention; positive unloads. Works on arrays too."""
    return load - vehicle_capacity, load


@kernel
def run_horizon(
    capacity: int, stock: int, flow: Ints, visit_epochs: Ints, interventions: Ints, out: Ints
) -> None:
    """Fill `out` [3, epochs] with each epoch's stock, surplus and stockout."""
    visit = 0
    for epoch in range(len(flow)):
        stock += flow[epoch]
        if visit < len(visit_epochs) and visit_epochs[visit] == epoch:
            stock += interventions[visit]
            visit += 1
        stock, out[1, epoch], out[2, epoch] = settle(stock, capacity)
        out[0, epoch] = stock
