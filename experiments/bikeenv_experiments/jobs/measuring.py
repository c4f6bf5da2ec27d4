"""All that tables and reports need to know of one policy on one scenario, as plain data."""

import hashlib
from typing import Any

import numpy as np

from bikeenv import NetworkScenario
from bikeenv.episodes.batch import audit
from bikeenv.model.costs import costs_entry
from bikeenv_agents import Policy
from bikeenv_agents.evaluation import EpisodeSet, Played
from bikeenv_experiments.jobs.describing import describe_scenario

# Longer horizons are summed into this many steps for plots, and no day of them is kept.
MAX_PLOTTED_EPOCHS = 10_000
_MAX_KEPT_CELLS = 200_000


def measure(policy: Policy, episodes: EpisodeSet) -> dict[str, Any]:
    scenario, digest, demand_digest = episodes.scenario, hashlib.sha256(), hashlib.sha256()
    parts, idle, systemic, lost = [], [], [], np.zeros(())
    for part, batch in episodes.play_batches(policy):
        found = audit(batch)
        digest.update(np.ascontiguousarray(found.inputs).data)
        # This only tells days apart, for which the flows' low bytes are enough.
        demand_digest.update(found.flows.astype(np.int16).data)
        parts.append(part)
        idle.append(found.idle)
        systemic.append(np.asarray(found.systemic_loss))
        lost = lost + found.lost / episodes.count
    played, (idle_surplus, idle_stockouts) = Played.joined(parts), np.concatenate(idle).T
    visits, epochs, dates = len(scenario.visit_epochs), scenario.demand.epochs, episodes.dates()
    columns = {
        "loss": played.loss,
        "optimal_loss": played.results["optimal_loss"],
        "bikes_moved": np.abs(played.interventions).sum(axis=1),
        "do_nothing_loss": idle_surplus + idle_stockouts,
        "systemic_loss": np.concatenate(systemic),
    }
    if prices := costs_entry(scenario.costs):
        digest.update(str(prices).encode())
        columns |= {"cost": played.cost, "optimal_cost": played.results["optimal_cost"]}
        columns["do_nothing_cost"] = scenario.costs.total(idle_stockouts, idle_surplus, 0)
    starts = np.arange(0, epochs, -(-epochs // MAX_PLOTTED_EPOCHS))
    surplus, stockout = np.add.reduceat(lost.sum(axis=1), starts, axis=1)
    return {
        "scenario": scenario.name,
        "about": describe_scenario(scenario),
        "split": episodes.split,
        "digest": digest.hexdigest(),
        "demand_digest": demand_digest.hexdigest(),
        "epochs": epochs,
        "epoch_minutes": scenario.epoch_minutes,
        "visits": [scenario.time_label(epoch) for epoch in scenario.visit_epochs],
        "regret_by_visit": played.results["regret"][:, :visits].mean(axis=0).tolist(),
        "surplus": surplus.tolist(),
        "stockout": stockout.tolist(),
        **(_by_station(scenario, lost) if isinstance(scenario, NetworkScenario) else {}),
        "days": _telling_days(episodes, played, columns["do_nothing_loss"]),
        "episodes": {name: column.tolist() for name, column in columns.items()}
        | {"day": None if dates is None else dates.astype(str).tolist()},
    }


def _by_station(scenario: NetworkScenario, lost: Any) -> dict[str, Any]:
    stations = {
        "station_ids": scenario.station_ids,
        "station_names": scenario.station_names,
        "positions": [[None if np.isnan(x) else x for x in own] for own in scenario.positions],
    }
    return {"env_id": scenario.env_id, "stations": stations, "lost": lost.sum(axis=2).tolist()}


def _telling_days(episodes: EpisodeSet, played: Played, idle: Any) -> dict[str, Any]:
    """The worst day, and a typical one among those on which doing nothing loses its usual share."""
    demand, visits = episodes.scenario.demand, len(episodes.scenario.visit_epochs)
    if demand.epochs > MAX_PLOTTED_EPOCHS or np.prod(demand.shape) > _MAX_KEPT_CELLS:
        return {}
    by_regret, avoidable = (
        np.lexsort((played.loss, played.regret)),
        idle - played.results["optimal_loss"],
    )
    usual = np.median(avoidable[avoidable > 0]) if (avoidable > 0).any() else avoidable.min()
    busy = by_regret[avoidable[by_regret] >= usual]
    return {
        name: {
            "episode": episode,
            "problem": episodes.problem(episode).to_dict(),
            "plan": played.interventions[episode, :visits].tolist(),
        }
        for name, episode in (("typical", int(busy[len(busy) // 2])), ("worst", int(by_regret[-1])))
    }
