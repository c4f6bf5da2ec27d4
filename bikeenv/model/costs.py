"""The prices of a lost rental, a lost return and a moved bike."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from numbers import Real
from typing import Any, TypeAlias

from bikeenv.errors import InputError, check_choice
from bikeenv.kernels.cost_to_go import Prices

MAX_PRICE = 10_000
_PARTS = 1000


@dataclass(frozen=True)
class Costs:
    """What an episode is charged. The defaults count lost requests, as the paper does.

    Prices run from 0 to 10,000 and have up to three decimals, so that all arithmetic is exact.

    Args:
        stockout: for each rental that finds no bike.
        surplus: for each return that finds no dock.
        move: for each bike that a vehicle loads or unloads.
    """

    stockout: float = 1
    surplus: float = 1
    move: float = 0

    def __post_init__(self) -> None:
        vars(self).update({name: _price(name, value) for name, value in asdict(self).items()})

    @cached_property
    def _parts(self) -> list[int]:
        parts = [round(price * _PARTS) for price in (self.stockout, self.surplus, self.move, 1)]
        return [part // math.gcd(*parts) for part in parts]

    def total(self, stockouts: Any, surplus: Any, bikes_moved: Any) -> Any:
        """The cost of these counts, which may be arrays. Whole prices give whole numbers."""
        for_stockout, for_surplus, for_move, unit = self._parts
        parts = for_stockout * stockouts + for_surplus * surplus + for_move * bikes_moved
        return parts if unit == 1 else parts / unit

    def __str__(self) -> str:
        return f"stockout {self.stockout:g}, surplus {self.surplus:g}, move {self.move:g}"


def _price(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= MAX_PRICE:
        raise InputError(f"costs.{name}: must be a number from 0 to {MAX_PRICE:,}, not {value!r}.")
    parts = round(float(value) * _PARTS)
    if abs(parts - float(value) * _PARTS) > 1e-6:
        raise InputError(f"costs.{name}: may have up to three decimals, not {value}. Round it.")
    return parts / _PARTS if parts % _PARTS else parts // _PARTS


DEFAULT_COSTS = Costs()
CostsLike: TypeAlias = Costs | Mapping[str, float] | None


def as_costs(value: CostsLike) -> Costs:
    if value is None or isinstance(value, Costs):
        return value or DEFAULT_COSTS
    if not isinstance(value, Mapping):
        raise InputError(f"costs: must give a stockout, surplus or move price, not {value!r:.60}.")
    for name in value:
        check_choice("costs", name, Costs.__dataclass_fields__)
    return Costs(**value)


def whole_prices(costs: Costs) -> tuple[Prices, int]:
    """The prices as the kernels take them, and how many of their units make one unit of cost."""
    stockout, surplus, move, unit = costs._parts  # noqa: SLF001
    return (stockout, surplus, move), unit


def costs_entry(costs: Costs) -> dict[str, Any]:
    """What a file holds of them: nothing for the defaults, so that such files stay as they were."""
    return {} if costs == DEFAULT_COSTS else {"costs": asdict(costs)}


def check_total_fits(costs: Costs, bikes: float) -> None:
    """The kernels add up costs in 64 bits."""
    if bikes * max(whole_prices(costs)[0]) > 2**62:
        raise InputError(
            f"costs: with {bikes:.0e} bikes, a total at these prices could overflow. "
            "Use smaller prices, or fewer decimals."
        )
