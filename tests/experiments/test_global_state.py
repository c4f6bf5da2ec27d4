import random

import numpy as np
import pytest
import torch

from bikeenv_agents import load_agent, make_learner
from bikeenv_experiments import evaluate, run, watch
from stations import small

CONFIG = {
    "scenarios": [small()],
    "policies": ["random", "a2c"],
    "training": {"steps": 9, "evaluations": 1, "validation_episodes": 5},
    "evaluation": {"episodes": 5},
}
CALLS = {
    "load_agent": lambda out: load_agent("commuter-ppo"),
    "learn": lambda out: make_learner("dqn", small(), steps=9).learn(),
    "evaluate": lambda out: evaluate("commuter-ppo", episodes=5),
    "watch": lambda out: watch("commuter-ppo"),
    "run": lambda out: run(CONFIG, out),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_callers_random_numbers_go_on_as_if_nothing_had_been_called(name, tmp_path):
    def draws(call):
        for seed in (random.seed, np.random.seed, torch.manual_seed):
            seed(3)
        torch.rand(1)
        call(tmp_path)
        return random.random(), np.random.random(), torch.rand(1).item(), torch.initial_seed()

    assert draws(CALLS[name]) == draws(lambda out: None)
