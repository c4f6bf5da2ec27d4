"""The vans' plans as a map, with their stops listed beside it."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bikeenv.episodes.figures import literal, new_figure
from bikeenv.episodes.wording import printable
from bikeenv.kernels.compiling import Floats, Ints
from bikeenv.kernels.driving import STATION, VEHICLE
from bikeenv.kernels.riding import DAY
from bikeenv.network import drawing
from bikeenv.riders.scenario import RidersScenario
from bikeenv.scenarios.clock import clock_label

_LINE, _LETTER, _MAP = 0.24, 0.085, 4.6  # In inches.


def plan_figure(city: RidersScenario, stops: Ints, broken: Ints, when: str) -> Figure:
    """Each station's fill now, and each van's stops by number. No move is written on the map,
    where an arrow could cover it."""
    places, docks, vans = drawing.places_of(city), city.fleet.docks, np.unique(stops[:, VEHICLE])
    lines, badges = list[tuple[str, int]](), dict[tuple[int, int], list[str]]()
    for van in vans.tolist():
        lines.append((f"Van {van + 1}", van))
        for number, (minute, at, _, move) in enumerate(stops[stops[:, VEHICLE] == van].tolist(), 1):
            order = f"{'unload' if move > 0 else 'load'} {abs(move)}" if move else "no move"
            name = printable(city.station_names[at] or city.station_ids[at])
            name += f" ({broken[at]} broken)" * bool(broken[at])
            lines.append((f"{number}.  {clock_label(minute % DAY)}  {order} at {name}", van))
            badges.setdefault((at, van), []).append(str(number))
    width = 0.4 + _LETTER * max(len(text) for text, _ in lines)
    height = max(6.4, 1 + _LINE * len(lines))
    figure = new_figure(6.4 + width, height)
    axes, table = figure.subplots(1, 2, width_ratios=[6.4, width])
    working, stocks = docks > 0, np.array(city.initial_stocks)
    drawing.draw_stations(
        axes, places[working], stocks[working], docks[working], 0 * stocks[working]
    )
    axes.scatter(places[~working, 0], places[~working, 1], 12, "0.5", marker="x", linewidths=0.8)
    for van in vans.tolist():
        path = places[stops[stops[:, VEHICLE] == van, STATION]]
        gap = 2 + drawing.dot_area(len(docks)) ** 0.5 / 2
        style: Any = {"linewidth": 1.6, "shrinkB": gap, "connectionstyle": "arc3,rad=0.08"}
        drawing.draw_path(axes, path, van, np.ones(len(path)), **style)
    # A square around the plans, since in a whole city they would be too small to read.
    visited = places[stops[:, STATION]] if len(places) > 12 else places
    centre = (visited.min(axis=0) + visited.max(axis=0)) / 2
    drawing.as_map(axes, centre[None], half := 0.08 + 0.65 * np.ptp(visited, axis=0).max())
    inch = 2 * half / _MAP
    texts = [f"van {v + 1}: " * (len(vans) > 1) + ", ".join(n) for (_, v), n in badges.items()]
    anchors = places[[at for at, _ in badges]]
    spots = _free_spots((anchors - centre) / inch, texts) * inch + centre
    for (_, van), text, anchor, spot in zip(badges, texts, anchors, spots, strict=True):
        colour = drawing.van_colour(van)
        axes.plot(*np.transpose([anchor, spot]), color=colour, linewidth=0.8, linestyle=":")
        words: Any = {"color": "w", "weight": "bold", "size": 8, "ha": "center", "va": "center"}
        axes.text(*spot, text, bbox={"boxstyle": "round,pad=0.2", "color": colour}, **words)
    drawing.fill_key(figure, axes, "bottom")
    axes.set_title(literal(f"{city.name}, {when}"))
    axes.set_xlabel("Circles show the bikes now. A cross is not visited.", size="small")
    table.set_ylim((height - 1) / _LINE, -1)
    table.set_axis_off()
    for row, (text, van) in enumerate(lines):
        weight = "bold" if text.startswith("Van") else "normal"
        table.text(0, row, literal(text), color=drawing.van_colour(van), weight=weight)
    return figure


def _free_spots(anchors: Floats, texts: list[str]) -> Floats:
    """For each label, the nearest place at which it covers no stop and no other label. All are in
    inches from the map's centre."""
    turns = np.exp(2j * np.pi * (np.arange(16) + 2) / 16)
    offsets = np.outer(np.arange(0.3, _MAP / 2, 0.1), turns).view(float).reshape(-1, 2)
    # The centres of what is there already, and half its width and height.
    taken, reaches = anchors, np.full(anchors.shape, 0.12)
    for anchor, text in zip(anchors, texts, strict=True):
        spots, reach = anchor + offsets, np.array([_LETTER * (len(text) + 1), _LINE]) / 2
        covered = (np.abs(spots[:, None] - taken) < reaches + reach).all(axis=2).sum(axis=1)
        outside = (np.abs(spots) + reach > _MAP / 2).any(axis=1)
        taken = np.vstack([taken, spots[np.argmin(covered + outside)]])
        reaches = np.vstack([reaches, reach])
    return taken[len(anchors) :]
