"""Figures of single days, and of where a network loses its requests."""

from collections.abc import Iterator
from textwrap import fill
from typing import Any

import numpy as np

from bikeenv import FixedDemand, NetworkScenario
from bikeenv.episodes.history import History
from bikeenv.kinds import kind_of
from bikeenv.network.history import CityHistory
from bikeenv_experiments.analysis.statistics import Group, Record
from bikeenv_experiments.report.styles import Plot


def day_plots(record: Record) -> Iterator[Plot]:
    measured = record.measured
    kind, dates = record.kind, measured["episodes"]["day"]
    noun = "episode" if "episode_days" in measured else "day"
    for key, title, which in (
        ("typical", f"A typical {noun}", f"the {kind.measure} nearest to its mean"),
        ("worst", f"The worst {noun}", f"its greatest {kind.measure}"),
    ):
        if day := measured["days"].get(key):
            date = f" ({dates[day['episode']]})" if dates else ""
            caption = (
                f"This is episode {day['episode']}{date}, on which {record.policy} with seed "
                f"{record.seed} has {which}."
            )
            scenario, history = _stored_day(day, record)
            figure = kind.plotting.day_figure(scenario, history, fill(record.policy, 30))
            yield Plot(key, title, caption, figure)


def _stored_day(day: dict[str, Any], record: Record) -> tuple[Any, History]:
    """A scenario that has the day's stations and epochs, and its history."""
    fields = {
        "epoch_minutes": record.measured["epoch_minutes"],
        **record.measured.get("stations", {}),
    }
    if "problem" not in day:
        history = CityHistory(None, *(np.array(part, np.int64) for part in day["history"]))
        return NetworkScenario(
            "day", day["capacities"], FixedDemand(0 * history.lost), **fields
        ), history
    fields |= day["problem"]
    fixed: Any = kind_of(record.kind.problem.env_id)
    scenario = fixed.scenario("day", demand=FixedDemand(fields.pop("net_flow")), **fields)
    return scenario, History(fixed.known_problem(scenario), np.array(day["plan"], np.int64))


def map_plots(group: Group, featured: str) -> Iterator[Plot]:
    if not (stations := group.first.measured.get("stations")):
        return
    from bikeenv.network.plotting import loss_map

    count = len(stations["station_ids"])
    layout = NetworkScenario("map", [0] * count, FixedDemand(np.zeros((count, 1), int)), **stations)
    names = {seeds[0][0].name: policy for policy, seeds in group.records.items()}
    losses: dict[str, Any] = {
        fill(policy, 20): np.mean([r.measured["lost"] for (r,) in group.records[policy]], axis=0)
        for policy in filter(None, (names.get("do-nothing"), featured, names.get("oracle")))
    }
    caption = "Each circle shows the requests that a station loses on an average day."
    yield Plot("map", "Loss by station", caption, loss_map(layout, losses))
