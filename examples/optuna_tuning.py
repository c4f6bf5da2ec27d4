"""Tune a learner with Optuna on validation episodes, and test only the winner.

To run trials side by side, start several processes that share a study's storage. Do not use
Optuna's `n_jobs`: its threads share the global random numbers, so seeded training does not repeat.
"""

import optuna
import torch

from bikeenv_agents import Learner, make_learner
from bikeenv_experiments import evaluate

TRIALS, STEPS = 5, 40_000
torch.set_num_threads(1)


def trained(settings: dict[str, float]) -> Learner:
    learner = make_learner("hindsight", "commuter", steps=STEPS, settings=settings)
    learner.learn()
    return learner


def validation_regret(trial: optuna.Trial) -> float:
    settings = {
        "learning_rate": trial.suggest_float("learning_rate", 1e-3, 3e-2, log=True),
        "n_envs": trial.suggest_categorical("n_envs", [32, 64, 128]),
    }
    results = evaluate(trained(settings), "commuter", split="validation", episodes=500)
    return float(results.summary.filter(policy="agent")["regret"].item())


study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
study.optimize(validation_regret, TRIALS)
print("The best settings are", study.best_params)
print(evaluate(trained(study.best_params), "commuter").summary.select("policy", "regret"))
