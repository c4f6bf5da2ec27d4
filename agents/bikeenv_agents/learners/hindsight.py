"""A learner that descends the exact cost of every action at the states that it visits."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat, PositiveInt

from bikeenv import Batch, InputError, OneStationVectorEnv
from bikeenv.inputs.schema import Settings, validate
from bikeenv.inputs.yaml_json import Document
from bikeenv.kernels.observing import PRESENT_FEATURES
from bikeenv_agents.learner import Learner, Task, largest_vehicle
from bikeenv_agents.learners.augmenting import invented_histories
from bikeenv_agents.learners.weights import load_weights, save_weights
from bikeenv_agents.policy import derive_seed

# The cost is convex in the level and the flow does not depend on the stock, so the best target
# depends on neither the stock nor the present vehicle. The network is not shown them.
_UNUSED_FEATURES = [0, len(PRESENT_FEATURES), len(PRESENT_FEATURES) + 1]


class HindsightSettings(Settings):
    n_envs: int = Field(128, ge=1, le=10**6)
    net_arch: list[PositiveInt] = Field(default_factory=lambda: [128, 128], max_length=20)
    learning_rate: PositiveFloat = 3e-3
    weight_decay: float = Field(0.0, ge=0)
    # The exploring policy's standard deviation, in bikes, at the start and at the end.
    first_spread: PositiveFloat = 3.0
    last_spread: PositiveFloat = 0.5
    # Invented copies of each recorded history, trained on beside it.
    histories: int = Field(3, ge=0, le=100)


class Hindsight(Learner):
    """The network gives a target level. Training draws levels around it, and lowers their
    expected cost under `action_costs`, which assume that later visits will know the flow."""

    actions = ("target",)
    default_steps = 2_000_000
    pools = True

    def __init__(self, task: Task, **settings: Any) -> None:
        self._settings = validate(HindsightSettings, Document(None, "settings"), settings)
        super().__init__(task, **self._settings.model_dump())
        (features,) = task.observation_space.shape or ()
        self._shown = np.delete(np.arange(features), _UNUSED_FEATURES)
        sizes = [len(self._shown), *self._settings.net_arch]
        with torch.random.fork_rng():
            torch.manual_seed(derive_seed("weights", task.seed))
            hidden = [(torch.nn.Linear(*pair), torch.nn.ReLU()) for pair in pairwise(sizes)]
            output = torch.nn.Linear(sizes[-1], 1)
        for parameter in output.parameters():
            torch.nn.init.zeros_(parameter)
        self._network = torch.nn.Sequential(*(layer for pair in hidden for layer in pair), output)
        self._optimizer = torch.optim.AdamW(
            self._network.parameters(), weight_decay=self._settings.weight_decay, fused=True
        )
        self._envs: list[OneStationVectorEnv] = []

    def check_fit(self, batch: Batch) -> None:
        self._check_observations(batch)

    def act(self, observations: NDArray[np.float32], batch: Batch) -> NDArray[Any]:
        self.check_fit(batch)
        with torch.no_grad():
            targets = self._targets(observations)
        return batch.action_for(targets.round().long().numpy() - batch.stock)

    def _targets(self, observations: NDArray[np.float32]) -> torch.Tensor:
        """In bikes. The network gives the distance from half full, in the observation's unit."""
        seen = torch.as_tensor(observations)
        capacity, bike = seen[:, 1], seen[:, 2]
        return torch.as_tensor((capacity / 2 + self._network(seen[:, self._shown])[:, 0]) / bike)

    def _training_envs(self) -> list[OneStationVectorEnv]:
        if not self._envs:
            task, settings = self.task, self._settings
            if len({len(scenario.visit_epochs) for scenario in task.scenarios}) > 1:
                raise InputError("scenarios: to be pooled, they need the same number of visits.")
            scenarios = list(task.scenarios)
            for i, scenario in enumerate(task.scenarios):
                seed = derive_seed("histories", task.seed, i)
                scenarios += invented_histories(scenario, settings.histories, seed)
            each = max(1, settings.n_envs // len(scenarios))
            self._envs = [OneStationVectorEnv(each, s, **task.env_options) for s in scenarios]
        return self._envs

    def train(self, until: int, seed: int) -> Mapping[str, float]:
        envs, settings = self._training_envs(), self._settings
        for i, env in enumerate(envs):
            env.reset(seed=derive_seed(seed, i))
        generator = torch.Generator().manual_seed(seed)
        regrets = []
        while self.steps < until:
            left = 1 - self.steps / self.task.steps
            spread = settings.last_spread + (settings.first_spread - settings.last_spread) * left**3
            self._optimizer.param_groups[0]["lr"] = settings.learning_rate * left
            regret = self._expected_regret(envs, spread, generator)
            self._optimizer.zero_grad()
            regret.backward()
            self._optimizer.step()
            regrets.append(regret.item())
        return {"expected_regret": float(np.mean(regrets))}

    def _expected_regret(
        self, envs: list[OneStationVectorEnv], spread: float, generator: torch.Generator
    ) -> torch.Tensor:
        """Play an episode in every env. The result is per episode, and differentiable."""
        batches = [env.batch for env in envs]
        observations = np.concatenate([env.reset()[0] for env in envs])
        width = max(batch.action_costs().shape[1] for batch in batches)
        lowest = np.repeat([-largest_vehicle(b.scenario) for b in batches], batches[0].size)
        levels = torch.from_numpy(lowest[:, None] + np.arange(width)).float()
        total = torch.zeros(())
        while not batches[0].finished[0]:
            costs = [batch.action_costs() for batch in batches]
            # Levels beyond a smaller station's range act as its highest does.
            padded = np.concatenate([c.take(np.arange(width), axis=1, mode="clip") for c in costs])
            regrets = torch.from_numpy(padded - padded.min(axis=1, keepdims=True)).float()
            distances = (levels - self._targets(observations)[:, None]) / spread
            # The floor keeps denormal numbers, which are slow, out of the probabilities.
            probabilities = torch.softmax((-0.5 * distances.square()).clamp(min=-40), dim=1)
            total = total + (probabilities * regrets).sum(dim=1).mean()
            uniform = torch.rand(len(levels), 1, generator=generator)
            drawn = (probabilities.detach().cumsum(dim=1) < uniform).sum(dim=1).numpy()
            observations = np.concatenate(
                [
                    env.step(np.minimum(actions, cost.shape[1] - 1))[0]
                    for env, actions, cost in zip(
                        envs, np.split(drawn, len(envs)), costs, strict=True
                    )
                ]
            )
            self.steps += len(drawn)
        return total

    def save(self, folder: Path, *, checkpoint: bool) -> None:
        save_weights(self._network, folder)
        if checkpoint:
            torch.save(self._optimizer.state_dict(), folder / "optimizer.pt")

    def load(self, folder: Path, *, checkpoint: bool) -> None:
        load_weights(self._network, folder)
        if checkpoint:
            self._optimizer.load_state_dict(torch.load(folder / "optimizer.pt", weights_only=True))
