"""A problem as one array, which a kernel can read from its address alone.

Copying many problems into one batch takes longer than solving them, so they stay where they are.
"""

from typing import Any

import numba
import numpy as np

from bikeenv.kernels.compiling import Ints, helper
from bikeenv.kernels.cost_to_go import Prices

_HEADER = 7


def pack(capacity: int, stock: int, prices: Prices, flow: Ints, *by_visit: Ints) -> Ints:
    header = np.array([capacity, stock, len(flow), len(by_visit[0]), *prices], np.int64)
    packed = np.concatenate([header, flow, *by_visit])
    packed.flags.writeable = False
    return packed


@helper
def unpack(packed: Ints) -> tuple[int, int, Ints, Ints, Ints, Ints]:
    """A Problem's fields but for its costs, in their order. Python calls it too."""
    start, visits = _HEADER + packed[2], packed[3]
    return (
        int(packed[0]),
        int(packed[1]),
        packed[_HEADER:start],
        packed[start : start + visits],
        packed[start + visits : start + 2 * visits],
        packed[start + 2 * visits :],
    )


@helper
def packed_prices(packed: Ints) -> Prices:
    return packed[4], packed[5], packed[6]


@numba.extending.intrinsic
def _pointer(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return numba.types.CPointer(numba.int64)(address), generate


@helper
def packed_at(address: int) -> Ints:
    """The packed problem at `address`. The caller keeps its array alive."""
    header = numba.carray(_pointer(address), _HEADER)
    packed: Ints = numba.carray(_pointer(address), _HEADER + header[2] + 3 * header[3])
    return packed
