"""How much a proposal changes the cost of the held-out days."""

from typing import Any

import numpy as np

from bikeenv.kernels.compiling import Floats
from bikeenv_experiments.analysis import bootstrap


def paired_change(before: Floats, after: Floats) -> tuple[Any, Any, Any, bool]:
    """The mean change of a day, the ends of its 95% interval, and whether it may be chance."""
    mean, low, high = bootstrap.mean((after - before)[None], np.arange(len(before)))
    return mean, low, high, bool(mean and (low is None or high is None or low <= 0 <= high))
