"""The one interface of every policy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bikeenv import InputError, NetworkScenario, Scenario
from bikeenv.kinds import AnyScenario, kind_of


class Policy(ABC):
    """Chooses an action for every env of a batch. Subclass it, and write `act`.

    Attributes:
        env_options: the arguments of the env that it was made for.
        stochastic: whether its results depend on `seed`; experiments then run it once per seed.
        env_ids: the environments in which it can act. By default they are the two in which an
            action is one number. A policy of dispatch acts in Riders-v0 too.
        knows_the_day: whether it looks at the flow to come. Reports then set it apart.

    Examples:
        >>> class FillToAThird(Policy):
        ...     def act(self, observations, batch):
        ...         return batch.action_for(batch.capacity // 3 - batch.stock)
        >>> envs = gymnasium.make_vec("bikeenv/OneStation-v0", 4)
        >>> FillToAThird()(envs.reset(seed=0)[0], envs).shape
        (4,)
    """

    env_options: Mapping[str, Any] = MappingProxyType({})
    stochastic = False
    knows_the_day: ClassVar[bool] = False
    env_ids: ClassVar[Sequence[str]] = (Scenario.env_id, NetworkScenario.env_id)

    @abstractmethod
    def act(self, observations: Any, batch: Any) -> NDArray[Any]:
        """One action per row of `observations`. `batch.action_for` turns moves into actions."""

    def seed(self, seed: int) -> None:  # noqa: B027
        """Restart the policy's own random numbers, if it has any."""

    @classmethod
    def is_within_reach(cls, scenario: AnyScenario) -> bool:
        """Whether it can take this scenario, and decide soon enough to be its default planner."""
        return acts_in(cls, scenario)

    def __call__(self, observation: Any, env: Any) -> Any:
        """The action for a scalar env, or the actions for any kind of vector env."""
        inner = env.unwrapped
        if not hasattr(inner, "batch"):
            # Gymnasium's and Stable-Baselines3's own vector envs hold a scalar env for each row.
            rows = enumerate(inner.get_attr("batch"))
            return np.concatenate([self.act(rows_of(observation, [i]), batch) for i, batch in rows])
        parts = observation.values() if isinstance(observation, Mapping) else [observation]
        if min(map(np.ndim, parts)) > 1:
            return self.act(observation, inner.batch)
        return self.act(rows_of(observation, None), inner.batch)[0]


def rows_of(observations: Any, index: Any) -> Any:
    """An index of None makes one observation a batch of one."""
    if isinstance(observations, Mapping):
        return {key: rows_of(part, index) for key, part in observations.items()}
    return np.asarray(observations)[index]


def acts_in(policy: Policy | type[Policy], scenario: AnyScenario) -> bool:
    return scenario.env_id in policy.env_ids or kind_of(scenario).spaces_of in policy.env_ids


def check_kind(policy: Policy | type[Policy], scenario: AnyScenario, name: str = "") -> None:
    if not acts_in(policy, scenario):
        raise InputError(
            f"{name or type(policy).__name__} cannot act on {kind_of(scenario).name}, which "
            f"{scenario.name} is. `bikeenv list` shows the policies that can. A class of your "
            f"own says that it can by having {scenario.env_id!r} in its `env_ids`."
        )


def derive_seed(*parts: int | str) -> int:
    """A 63-bit seed. Env i plays seed + i, so neighbouring seeds would share their episodes."""
    numbers = [int.from_bytes(p.encode()) if isinstance(p, str) else p for p in parts]
    return (
        int(np.random.SeedSequence([len(numbers), *numbers]).generate_state(1, np.uint64)[0]) // 2
    )
