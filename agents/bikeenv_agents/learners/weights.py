"""A network's weights: how many there may be, and their file, which loads without unpickling."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import torch

from bikeenv import InputError

WEIGHTS = "weights.npz"
MAX_WEIGHTS, MAX_LAYERS = 20_000_000, 100


def check_weight_count(sizes: Sequence[int]) -> None:
    """Refuse a network before it is built. `sizes` are its inputs, hidden layers and outputs."""
    weights = sum((inputs + 1) * outputs for inputs, outputs in pairwise(sizes))
    if weights > MAX_WEIGHTS or len(sizes) - 2 > MAX_LAYERS:
        raise InputError(
            f"settings.net_arch: gives {weights:,} weights in {len(sizes) - 2:,} layers, and the "
            f"limits are {MAX_WEIGHTS:,} and {MAX_LAYERS}. Use smaller or fewer layers."
        )


def save_weights(network: torch.nn.Module, folder: Path) -> None:
    arrays: dict[str, Any] = {name: value.numpy() for name, value in network.state_dict().items()}
    np.savez(folder / WEIGHTS, **arrays)


def load_weights(network: torch.nn.Module, folder: Path) -> None:
    with np.load(folder / WEIGHTS, allow_pickle=False) as arrays:
        network.load_state_dict({name: torch.from_numpy(arrays[name]) for name in arrays.files})
