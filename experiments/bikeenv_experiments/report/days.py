"""Figures of single days, and of where a network loses its requests."""

from collections.abc import Iterator
from textwrap import fill
from typing import Any

import numpy as np

from bikeenv import FixedDemand, NetworkScenario
from bikeenv.episodes.history import History
from bikeenv.kinds import kind_of
from bikeenv_experiments.analysis.statistics import Group, Record
from bikeenv_experiments.report.styles import Plot


def day_plots(record: Record) -> Iterator[Plot]:
    measured = record.measured
    kind, dates = record.kind, measured["episodes"]["day"]
    for key, title, which in (
        ("typical", "A typical day", f"the {kind.measure} nearest to its mean"),
        ("worst", "The worst day", f"its greatest {kind.measure}"),
    ):
        if day := measured["days"].get(key):
            date = f" ({dates[day['episode']]})" if dates else ""
            caption = (
                f"This is episode {day['episode']}{date}, on which {record.policy} with seed "
                f"{record.seed} has {which}."
            )
            fields = day["problem"] | measured.get("stations", {})
            demand, minutes = FixedDemand(fields.pop("net_flow")), measured["epoch_minutes"]
            fixed: Any = kind_of(kind.problem.env_id)
            scenario = fixed.scenario("day", demand=demand, epoch_minutes=minutes, **fields)
            history = History(fixed.known_problem(scenario), np.array(day["plan"], np.int64))
            figure = kind.plotting.day_figure(scenario, history, fill(record.policy, 30))
            yield Plot(key, title, caption, figure)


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
