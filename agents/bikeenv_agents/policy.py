"""The one interface of every policy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv import Batch


class Policy(ABC):
    """Chooses an action for every env of a batch. Subclass it, and write `act`.

    Attributes:
        env_options: the arguments of the env that it was made for.
        stochastic: whether its results depend on `seed`; experiments then run it once per seed.
    """

    env_options: Mapping[str, Any] = MappingProxyType({})
    stochastic = False

    @abstractmethod
    def act(self, observations: NDArray[np.float32], batch: Batch) -> NDArray[Any]:
        """One action per row of `observations`. `batch.action_for` turns moves into actions."""

    def seed(self, seed: int) -> None:  # noqa: B027
        """Restart the policy's own random numbers, if it has any."""

    def __call__(self, observation: NDArray[np.float32], env: Any) -> Any:
        """The action for a scalar env, or the actions for any kind of vector env."""
        inner = env.unwrapped
        if hasattr(inner, "batch"):
            if observation.ndim == 1:
                return self.act(observation[None], inner.batch)[0]
            return self.act(observation, inner.batch)
        # Gymnasium's and Stable-Baselines3's own vector envs hold a scalar env for each row.
        rows = zip(observation, inner.get_attr("batch"), strict=True)
        return np.concatenate([self.act(row[None], batch) for row, batch in rows])


def derive_seed(*parts: int | str) -> int:
    """A 63-bit seed. Env i plays seed + i, so neighbouring seeds would share their episodes."""
    numbers = [int.from_bytes(p.encode()) if isinstance(p, str) else p for p in parts]
    return (
        int(np.random.SeedSequence([len(numbers), *numbers]).generate_state(1, np.uint64)[0]) // 2
    )
