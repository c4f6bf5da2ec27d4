"""Figures across scenarios and policies: against a swept value, and losses against moves."""

import re
from collections.abc import Iterator
from typing import Any

from bikeenv.episodes.figures import literal
from bikeenv.model.costs import DEFAULT_COSTS
from bikeenv_experiments.analysis.grouping import Analysis
from bikeenv_experiments.analysis.statistics import Row, measure_of
from bikeenv_experiments.report.figures import CONTENDING, MAX_POLICIES
from bikeenv_experiments.report.styles import Plot, label, new_axes, with_legend

# As a sweep labels its variants, which is all that a run folder keeps of it.
_SWEPT = re.compile(r"(.*) \(([\w.*-]+=.*)\)")
_MAX_SWEEPS = 6


def _unpacked(name: str) -> tuple[str, dict[str, str]]:
    if not (match := _SWEPT.fullmatch(name)):
        return name, {}
    pairs = (part.partition("=") for part in re.split(r", (?=[\w.*-]+=)", match[2]))
    return match[1], {key: value for key, _, value in pairs}


def _swept(name: str) -> dict[str, str]:
    return _unpacked(name)[1]


def _score(row: Row) -> float:
    return row[measure_of(row)]


def _without(name: str, key: str) -> str:
    base, swept = _unpacked(name)
    rest = ", ".join(f"{other}={value}" for other, value in swept.items() if other != key)
    return f"{base} ({rest})" if rest else base


def plots(analysis: Analysis, colours: dict[str, str]) -> Iterator[Plot]:
    named = zip(analysis.groups, analysis.summaries, strict=True)
    rows = [row for group, its_rows in named if group.only_scenario for row in its_rows]
    oracles = {p for group in analysis.groups for p in group.records if group.knows_the_day(p)}
    sweeps = [
        (field, key, its_rows)
        for field, its_rows in (("scenario", rows), ("policy", analysis.summaries[0]))
        for key in dict.fromkeys(key for row in its_rows for key in _swept(row[field]))
    ]
    for i, (field, key, its_rows) in enumerate(sweeps[:_MAX_SWEEPS]):
        rivals = [row for row in its_rows if row["policy"] not in oracles]
        if len({_swept(row[field]).get(key) for row in rivals} - {None}) < 2:
            continue
        caption = (
            "The vertical lines are 95% intervals. Policies that the sweep leaves as they are "
            "appear as dashed lines, and those that are far behind are left out."
        )
        figure = _sweep(rivals, field, key, colours, analysis)
        title = f"{measure_of(rivals[0]).capitalize()} by {key}"
        yield Plot(f"sweep-{i + 1}", title, caption, figure)
    if analysis.priced:
        caption = (
            "Each point is one policy in one scenario. Nearer the lower left corner is better, and "
            "a higher price on moves takes a policy to the left. Those far behind are left out."
        )
        shown = [row for row in rows if row["policy"] in oracles]
        shown += _contenders([row for row in rows if row["policy"] not in oracles])
        figure = _trade_off(shown, colours)
        yield Plot("moves", "Lost requests against bikes moved", caption, figure)


def _contenders(rows: list[Row]) -> list[Row]:
    """The rows of the policies that come near the best one in every scenario."""
    best = {row["scenario"]: _score(row) for row in sorted(rows, key=_score, reverse=True)}
    far = {row["policy"] for row in rows if _score(row) > CONTENDING * best[row["scenario"]]}
    return [row for row in rows if row["policy"] not in far] or rows


def _sweep(
    rows: list[Row], field: str, key: str, colours: dict[str, str], analysis: Analysis
) -> Any:
    figure, axes = new_axes(4.2)
    swept = [row for row in rows if key in _swept(row[field])]
    swept = _contenders(swept) if field == "scenario" else swept
    # Rows of policies are ranked, so the config's order comes from the records.
    policies = [record.policy for record in analysis.records]
    listed = policies if field == "policy" else [row["scenario"] for row in rows]
    values = list(dict.fromkeys(_swept(name)[key] for name in listed if key in _swept(name)))
    places = dict(zip(values, _numbers(values), strict=True))
    several = len({_without(row["scenario"], key) for row in swept}) > 1
    lines: dict[str, list[Row]] = {}
    for row in sorted(swept, key=lambda row: places[_swept(row[field])[key]]):
        where = f", {_without(row['scenario'], key)}" * several
        lines.setdefault(_without(row["policy"], key) + where, []).append(row)
    for name, line in list(lines.items())[:MAX_POLICIES]:
        at, colour = [places[_swept(r[field])[key]] for r in line], colours[line[0]["policy"]]
        axes.plot(at, [_score(row) for row in line], "o-", color=colour, label=label(name))
        low, high = (
            [row[f"{measure_of(row)}_{end}"] or _score(row) for row in line]
            for end in ("low", "high")
        )
        axes.vlines(at, low, high, color=colour, linewidth=1)
    top = CONTENDING * max(map(_score, swept), default=0)
    for row in rows[:MAX_POLICIES] if field == "policy" else ():
        if row not in swept and _score(row) <= top:
            style: Any = {"color": colours[row["policy"]], "label": label(row["policy"])}
            axes.axhline(_score(row), linestyle="--", linewidth=1.2, **style)
    if min(places.values()) > 0 and max(places.values()) > 30 * min(places.values()):
        axes.set_xscale("log")
        axes.minorticks_off()
    shown = values[:: -(-len(values) // 10)]
    axes.set_xticks([places[value] for value in shown], [literal(f"{v:.16}") for v in shown])
    axes.set(xlabel=literal(key), ylabel=measure_of(rows[0]))
    return with_legend(figure) if lines else figure


def _numbers(values: list[str]) -> list[float]:
    """The values, or their positions if they are words."""
    numeric = all(re.fullmatch(r"-?[\d_]*\.?\d+(e-?\d{1,2})?", value) for value in values)
    return [float(value) if numeric else i for i, value in enumerate(values)]


def _trade_off(rows: list[Row], colours: dict[str, str]) -> Any:
    figure, axes = new_axes(4.4)
    points: dict[str, list[tuple[float, float]]] = {}
    for row in rows:
        points.setdefault(row["policy"], []).append((row["bikes_moved"], row["loss"]))
    for policy, its_points in list(points.items())[:MAX_POLICIES]:
        moved, lost = zip(*sorted(its_points), strict=True)
        axes.plot(moved, lost, "o-", color=colours[policy], markersize=5, label=label(policy))
    # A sweep's values stand below the points of the best policy that tells them apart.
    paid = {p: sum(row["cost"] for row in rows if row["policy"] == p) for p in points}
    best = min(points, key=lambda policy: (-len(set(points[policy])), paid[policy]))
    for row in (row for row in rows if row["policy"] == best):
        swept = _swept(row["scenario"]).items()
        text = "\n".join(f"{key}{' price' * hasattr(DEFAULT_COSTS, key)} {v}" for key, v in swept)
        below: Any = {"textcoords": "offset points", "ha": "right", "va": "top", "size": "small"}
        axes.annotate(literal(text), (row["bikes_moved"], row["loss"]), (6, -9), **below)
    axes.margins(x=0.17)
    axes.set(xlabel="bikes moved in an episode", ylabel="requests lost in an episode")
    return with_legend(figure)
