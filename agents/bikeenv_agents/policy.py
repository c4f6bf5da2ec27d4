"""The one interface of every policy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bikeenv import InputError
from bikeenv.kinds import KINDS, AnyScenario, kind_of


class Policy(ABC):
    """Chooses an action for every env of a batch. Subclass it, and write `act`.

    Attributes:
        env_options: the arguments of the env that it was made for.
        stochastic: whether its results depend on `seed`; experiments then run it once per seed.
        env_ids: the environments in which it can act; by default all.
    """

    env_options: Mapping[str, Any] = MappingProxyType({})
    stochastic = False
    env_ids: ClassVar[Sequence[str]] = tuple(KINDS)

    @abstractmethod
    def act(self, observations: NDArray[np.float32], batch: Any) -> NDArray[Any]:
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


def check_kind(policy: Policy | type[Policy], scenario: AnyScenario, name: str = "") -> None:
    if scenario.env_id not in policy.env_ids:
        raise InputError(
            f"{name or type(policy).__name__} cannot act on {kind_of(scenario).name}, which "
            f"{scenario.name} is. `bikeenv list` shows the policies that can."
        )


def derive_seed(*parts: int | str) -> int:
    """A 63-bit seed. Env i plays seed + i, so neighbouring seeds would share their episodes."""
    numbers = [int.from_bytes(p.encode()) if isinstance(p, str) else p for p in parts]
    return (
        int(np.random.SeedSequence([len(numbers), *numbers]).generate_state(1, np.uint64)[0]) // 2
    )
