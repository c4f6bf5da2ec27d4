"""A network's weights as a .npz file, which loads without unpickling."""

from pathlib import Path
from typing import Any

import numpy as np
import torch

WEIGHTS = "weights.npz"


def save_weights(network: torch.nn.Module, folder: Path) -> None:
    arrays: dict[str, Any] = {name: value.numpy() for name, value in network.state_dict().items()}
    np.savez(folder / WEIGHTS, **arrays)


def load_weights(network: torch.nn.Module, folder: Path) -> None:
    with np.load(folder / WEIGHTS, allow_pickle=False) as arrays:
        network.load_state_dict({name: torch.from_numpy(arrays[name]) for name in arrays.files})
