"""Tune a learner with Optuna on validation episodes, and test only the winner."""

import optuna
import torch

from bikeenv_agents import make_learner
from bikeenv_experiments import evaluate

TRIALS, STEPS = 6, 40_000
torch.set_num_threads(1)
learners = []


def validation_regret(trial: optuna.Trial) -> float:
    settings = {
        "learning_rate": trial.suggest_float("learning_rate", 1e-3, 3e-2, log=True),
        "n_envs": trial.suggest_categorical("n_envs", [32, 64, 128]),
    }
    learners.append(make_learner("hindsight", "commuter", steps=STEPS, settings=settings))
    learners[-1].learn()
    results = evaluate(learners[-1], "commuter", split="validation", episodes=500)
    return float(results.summary.filter(policy="agent")["regret"].item())


study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
study.optimize(validation_regret, TRIALS)
print("The best settings are", study.best_params)
print(evaluate(learners[study.best_trial.number], "commuter").summary.select("policy", "regret"))
