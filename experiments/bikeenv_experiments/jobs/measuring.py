"""All that tables and reports need to know of one policy on one scenario, as plain data."""

import hashlib
from dataclasses import fields
from typing import Any

import numpy as np

from bikeenv import Problem, solve
from bikeenv.kernels.model import run_horizon
from bikeenv_agents import Policy
from bikeenv_agents.evaluation import EpisodeSet

# Longer horizons are summed into this many steps for plots, and no day of them is kept.
MAX_PLOTTED_EPOCHS = 10_000


def measure(policy: Policy, episodes: EpisodeSet) -> dict[str, Any]:
    scenario, played = episodes.scenario, episodes.play(policy)
    visits, epochs = len(scenario.visit_epochs), scenario.demand.epochs
    plans, regret = played.interventions[:, :visits].copy(), played.loss - played.optimal_loss
    by_loss = np.lexsort((played.loss, regret))
    chosen = {"typical": by_loss[len(by_loss) // 2], "worst": by_loss[-1]}

    trajectory, lost = np.empty((3, epochs), np.int64), np.zeros((2, epochs))
    idle, systemic, days, digest = [], [], {}, hashlib.sha256()
    for episode, problem in enumerate(episodes.problems()):
        idle.append(int(_lost(problem, np.zeros(visits, np.int64), trajectory).sum()))
        lost += _lost(problem, plans[episode], trajectory)
        systemic.append(solve(problem).systemic_loss)
        digest.update(
            b"".join(np.asarray(getattr(problem, f.name)).tobytes() for f in fields(problem)[:-1])
        )
        for name, number in chosen.items():
            if number == episode and epochs <= MAX_PLOTTED_EPOCHS:
                plan = plans[episode].tolist()
                days[name] = {"episode": episode, "problem": problem.to_dict(), "plan": plan}

    starts = np.arange(0, epochs, -(-epochs // MAX_PLOTTED_EPOCHS))
    surplus, stockout = np.add.reduceat(lost, starts, axis=1) / episodes.count
    dates = episodes.dates()
    return {
        "scenario": scenario.name,
        "split": episodes.split,
        "digest": digest.hexdigest(),
        "epochs": epochs,
        "epoch_minutes": scenario.epoch_minutes,
        "visits": [scenario.time_label(epoch) for epoch in scenario.visit_epochs],
        "regret_by_visit": played.regrets[:, :visits].mean(axis=0).tolist(),
        "surplus": surplus.tolist(),
        "stockout": stockout.tolist(),
        "days": days,
        "episodes": {
            "loss": played.loss.tolist(),
            "optimal_loss": played.optimal_loss.tolist(),
            "bikes_moved": np.abs(plans).sum(axis=1).tolist(),
            "do_nothing_loss": idle,
            "systemic_loss": systemic,
            "day": None if dates is None else dates.astype(str).tolist(),
        },
    }


def _lost(problem: Problem, plan: Any, trajectory: Any) -> Any:
    """Surplus and stockout by epoch. `simulate` would spend longer on its checks than on this."""
    run_horizon(
        problem.capacity,
        problem.initial_stock,
        problem.net_flow,
        problem.visit_epochs,
        plan,
        trajectory,
    )
    return trajectory[1:]
