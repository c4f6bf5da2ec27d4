"""Policies as a user would write them, which can also keep a diary and fail on cue."""

import os
import signal
from pathlib import Path

import numpy as np

from bikeenv_agents import Learner, Policy


class Level(Policy):
    def __init__(self, level=2):
        self.level = level

    def act(self, observations, batch):
        return batch.action_for(self.level - batch.stock)


class Wanderer(Learner):
    """Its level takes a random step with each stage, so a stage lost or repeated would show."""

    default_steps = 30

    def __init__(self, task):
        super().__init__(task)
        self.level = 2

    def train(self, until, seed):
        note(f"train {self.task.seed} {until}")
        self.level += int(np.random.default_rng(seed).choice([-2, -1, 1, 2]))
        self.steps = until
        return {"level": self.level}

    def act(self, observations, batch):
        if batch.split == "test" and not batch.visit[0]:
            note(f"test {self.task.seed}")
        return batch.action_for(self.level - batch.stock)

    def save(self, folder, *, checkpoint):
        (folder / "level.txt").write_text(str(self.level))

    def load(self, folder, *, checkpoint):
        self.level = int((folder / "level.txt").read_text())


def note(event):
    """Write to $DIARY. At the first $FAIL_AT, fail as $FAIL_BY says."""
    if "DIARY" not in os.environ:
        return
    diary = Path(os.environ["DIARY"])
    first = not diary.exists() or event not in diary.read_text().splitlines()
    with diary.open("a") as file:
        file.write(event + "\n")
    if first and event == os.environ.get("FAIL_AT"):
        if os.environ["FAIL_BY"] == "error":
            raise ArithmeticError("as arranged")
        os.kill(os.getpid(), getattr(signal, os.environ["FAIL_BY"]))


def to_level_2(observation):
    """With vans of 4 places."""
    return 6


def onwards(observation):
    """In dispatch, load all and drive to station 1."""
    return [0, 1]
