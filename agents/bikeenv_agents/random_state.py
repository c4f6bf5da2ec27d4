"""Leaving the global random generators of Python, numpy and torch as they were found."""

import random
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np


@contextmanager
def kept_random_state() -> Iterator[None]:
    """Undo any seeding of the global generators, and any draw from them. Also a decorator."""
    with ExitStack() as restore:
        restore.callback(random.setstate, random.getstate())
        restore.callback(np.random.set_state, np.random.get_state(legacy=False))
        if torch := sys.modules.get("torch"):
            if torch.cuda.is_initialized():
                restore.callback(torch.cuda.set_rng_state_all, torch.cuda.get_rng_state_all())
            restore.callback(torch.set_rng_state, torch.get_rng_state())
            # This runs first. It is for the devices that have not started, and keep only a seed.
            restore.callback(torch.manual_seed, torch.initial_seed())
        else:
            restore.callback(_unseed_torch)
        yield


def seed_globals(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)


def _unseed_torch() -> None:
    if torch := sys.modules.get("torch"):
        torch.seed()
