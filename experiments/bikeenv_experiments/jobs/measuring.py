"""All that tables and reports need to know of one policy on one scenario, as plain data."""

import hashlib
from typing import Any, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from bikeenv.episodes.batch import engine_of
from bikeenv.kinds import kind_of
from bikeenv.model.costs import costs_entry
from bikeenv_agents import Policy
from bikeenv_agents.evaluation import EpisodeSet, Rollouts
from bikeenv_experiments.jobs.describing import describe_scenario

# Longer horizons are summed into this many steps for plots, and no day of them is kept.
MAX_PLOTTED_EPOCHS = 10_000
_MAX_KEPT_CELLS = 200_000


class Measured(TypedDict):
    """As a job's result stores it. Earlier releases wrote none of what is not required.

    Attributes:
        digest: of all that was drawn for the episodes. `demand_digest` is of their flows alone.
        surplus: the mean of each epoch, as `stockout` is.
        days: a typical episode and the worst, as their histories give them.
        episodes: a column for each figure. Those of costs are left out at the default prices.
        env_id: one station if it is left out.
        visits: their times, where they are fixed, and `regret_by_visit` their mean regrets.
        stations: the layout of a map, and `lost` the mean [2, stations] of surplus and stockouts.
        task: that of the benchmark, whose scenarios are taken together.
        resample: what the bootstrap keeps together.
        method: how the policy was trained or tuned, and `tuned` the settings that were chosen.
        episode_days: how many days an episode has, if more than one.
        foresight: that of its env, if it asked for one.
        validation_regret: of a policy that is not trained; `validation_cost` without an oracle.
        caveats: what its audit found, if it had one.
    """

    scenario: str
    split: str
    digest: str
    epochs: int
    epoch_minutes: int | None
    surplus: list[float]
    stockout: list[float]
    days: dict[str, dict[str, Any]]
    episodes: dict[str, Any]
    about: NotRequired[str]
    demand_digest: NotRequired[str]
    env_id: NotRequired[str]
    knows_the_day: NotRequired[bool]
    visits: NotRequired[list[str]]
    regret_by_visit: NotRequired[list[float]]
    stations: NotRequired[dict[str, Any]]
    lost: NotRequired[list[list[float]]]
    fold: NotRequired[str]
    task: NotRequired[str]
    resample: NotRequired[str]
    method: NotRequired[str]
    tuned: NotRequired[dict[str, Any]]
    episode_days: NotRequired[int]
    foresight: NotRequired[str]
    validation_regret: NotRequired[float]
    validation_cost: NotRequired[float]
    caveats: NotRequired[list[str]]


def measure(policy: Policy, episodes: EpisodeSet) -> Measured:
    scenario, digest, demand_digest = episodes.scenario, hashlib.sha256(), hashlib.sha256()
    parts, idle, systemic, figures, lost = [], [], [], [], np.zeros(())
    for part, batch in episodes.play_batches(policy):
        found = engine_of(batch).tally()
        digest.update(np.ascontiguousarray(found.inputs).data)
        # This only tells days apart, for which the flows' low bytes are enough.
        demand_digest.update(found.flows.astype(np.int16).data)
        parts.append(part)
        idle.append(found.idle)
        figures.append(found.figures)
        systemic += [] if found.systemic_loss is None else [found.systemic_loss]
        lost = lost + found.lost / episodes.count
    if prices := costs_entry(scenario.costs):
        digest.update(str(prices).encode())
    kind, played, dates = kind_of(scenario), Rollouts.joined(parts), episodes.dates()
    columns = _columns(episodes, played, np.concatenate(idle))
    columns |= {"systemic_loss": np.concatenate(systemic)} if systemic else {}
    columns |= {name: np.concatenate([part[name] for part in figures]) for name in figures[0]}
    starts = np.arange(0, epochs := scenario.demand.epochs, -(-epochs // MAX_PLOTTED_EPOCHS))
    surplus, stockout = np.add.reduceat(lost.sum(axis=1), starts, axis=1)
    measured = Measured(
        scenario=scenario.name,
        env_id=scenario.env_id,
        about=describe_scenario(scenario),
        split=episodes.split,
        digest=digest.hexdigest(),
        demand_digest=demand_digest.hexdigest(),
        knows_the_day=policy.knows_the_day,
        epochs=epochs,
        epoch_minutes=scenario.epoch_minutes,
        surplus=surplus.tolist(),
        stockout=stockout.tolist(),
        days=_telling_days(episodes, played, columns),
        episodes={name: column.tolist() for name, column in columns.items()}
        | {"day": None if dates is None else dates.astype(str).tolist()},
    )
    if (days := getattr(scenario, "days", 1)) > 1:
        measured["episode_days"] = days
    if foresight := policy.env_options.get("foresight"):
        measured["foresight"] = foresight
    if (fixed := getattr(scenario, "visit_epochs", None)) is not None:
        visits = measured["visits"] = list(map(scenario.time_label, fixed))
        measured["regret_by_visit"] = played.results["regret"].mean(axis=0)[: len(visits)].tolist()
    if kind.layout:
        measured["stations"], measured["lost"] = kind.layout(scenario), lost.sum(axis=2).tolist()
    return measured


def _columns(episodes: EpisodeSet, played: Rollouts, idle: Any) -> dict[str, NDArray[Any]]:
    costs, (surplus, stockouts) = episodes.scenario.costs, idle.T
    totals = kind_of(episodes.scenario).engine.episode_results
    columns = {key.removeprefix("episode_"): played.results[key] for key in totals} | {
        "bikes_moved": np.abs(played.interventions).sum(axis=1),
        "do_nothing_loss": surplus + stockouts,
        "do_nothing_cost": costs.total(stockouts, surplus, 0),
    }
    return {k: v for k, v in columns.items() if costs_entry(costs) or not k.endswith("cost")}


def typical_episode(scores: NDArray[Any], *others: NDArray[Any]) -> int:
    """The episode whose score lies nearest to the mean. In a tie the `others` decide likewise."""
    return int(
        np.lexsort([np.abs(values - values.mean()) for values in (*others[::-1], scores)])[0]
    )


def _telling_days(
    episodes: EpisodeSet, played: Rollouts, columns: dict[str, Any]
) -> dict[str, Any]:
    """The worst day, and the typical one."""
    epochs, stations = episodes.scenario.epochs, episodes.scenario.demand.stations or 1
    if epochs > MAX_PLOTTED_EPOCHS or epochs * stations > _MAX_KEPT_CELLS:
        return {}
    scores, days = episodes.scores(played), {}
    avoidable = columns["do_nothing_loss"] - columns.get("optimal_loss", 0)
    worst = int(np.lexsort((played.loss, scores))[-1])
    for name, episode in (("typical", typical_episode(scores, avoidable)), ("worst", worst)):
        days[name] = {"episode": episode, **episodes.history(episode, played).to_dict()}
        if "problem" not in days[name]:
            days[name]["capacities"] = vars(episodes.scenario)["capacities"]
    return days
