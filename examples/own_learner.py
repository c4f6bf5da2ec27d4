"""Write a learner, and let the runner train it with seeds, checkpoints and a report."""

from pathlib import Path
from typing import Any

import numpy as np

from bikeenv import Batch, OneStationVectorEnv
from bikeenv_agents import Learner, Task
from bikeenv_experiments import run


class LevelTable(Learner):
    """Learns one target level for each visit of the day, from what every action would have cost."""

    actions = ("target",)
    default_steps = 20_000

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.costs = np.zeros((0, 0))  # [visits, actions]

    def train(self, until: int, seed: int) -> dict[str, float]:
        envs = OneStationVectorEnv(100, self.task.scenarios[0], **self.env_options)
        envs.reset(seed=seed)
        while self.steps < until:
            observations, costs = envs.reset()[0], []
            while not envs.batch.finished.all():
                costs.append(envs.action_costs().sum(axis=0))
                observations = envs.step(self.act(observations, envs.batch))[0]
                self.steps += envs.num_envs
            self.costs = np.array(costs) + (self.costs if self.costs.size else 0)
        return {}

    def act(self, observations: np.ndarray, batch: Batch) -> Any:
        return self.costs[batch.visit].argmin(axis=1) if self.costs.size else batch.action_for(0)

    def save(self, folder: Path, *, checkpoint: bool) -> None:
        np.save(folder / "costs.npy", self.costs)

    def load(self, folder: Path, *, checkpoint: bool) -> None:
        self.costs = np.load(folder / "costs.npy")


if __name__ == "__main__":
    policies = ["oracle", "half-full", "sdp", {"name": "own_learner:LevelTable", "label": "agent"}]
    results = run({"scenarios": ["commuter"], "policies": policies, "seeds": [0, 1]}, "runs/table")
    print(results.summary.select("policy", "regret"))
    print(f"The report is in {results.folder}.")
