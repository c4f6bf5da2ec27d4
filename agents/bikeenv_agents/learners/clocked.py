"""Discounting by the clock, where the policy decides how long a step takes."""

from typing import Any

import numpy as np
from stable_baselines3.common.buffers import DictRolloutBuffer

from bikeenv.kernels.dispatch_observing import VEHICLE_FEATURES
from bikeenv.kernels.riding import DAY

_TIME = list(VEHICLE_FEATURES).index("time")
# A night counts as no more, so that the evening's stops still answer for the morning.
_LONGEST_STEP = 60


class ClockedBuffer(DictRolloutBuffer):
    """`gamma` and `gae_lambda` apply to each span of `minutes`. If they applied to each step, a van
    that waits would put off every loss with its short steps, and learn to do nothing else."""

    def __init__(self, *arguments: Any, minutes: int, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.minutes = minutes

    def compute_returns_and_advantage(self, last_values: Any, dones: Any) -> None:
        passed = np.diff(self.observations["vehicle"][..., _TIME], axis=0) % 1 * DAY
        spans = passed.clip(max=_LONGEST_STEP) / self.minutes
        discounts = self.gamma**spans * (1 - self.episode_starts[1:])
        errors = self.rewards[:-1] + discounts * self.values[1:] - self.values[:-1]
        # The length of the last step is not known, so it only gives its value.
        self.advantages[-1] = 0
        for step in reversed(range(self.buffer_size - 1)):
            carried = discounts[step] * self.gae_lambda ** spans[step] * self.advantages[step + 1]
            self.advantages[step] = errors[step] + carried
        self.returns = self.advantages + self.values
