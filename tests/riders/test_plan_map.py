from dataclasses import replace
from itertools import combinations

import numpy as np

from bikeenv import RidersScenario, generate_city
from bikeenv.riders.plan_map import plan_figure


def test_no_label_covers_another_and_broken_bikes_are_listed():
    city = RidersScenario.from_dispatch(generate_city(0, 60, 4))
    city = replace(city, initial_stocks=[1] * 60)
    near = np.argsort(city.travel_minutes[0])
    stops = [[480 + stop, near[stop % 12], stop % 4, 1] for stop in range(15)]
    stops.append([500, near[-1], 3, -2])
    figure = plan_figure(city, np.array(stops), 3 * (np.arange(60) == near[-1]), "now")
    figure.canvas.draw()
    on_map, listed = (axes.texts for axes in figure.axes[:2])
    boxes = [text.get_window_extent() for text in on_map if text.get_text().startswith("van")]
    assert len(boxes) == 13 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert listed[-1].get_text().endswith("(3 broken)")


def test_a_station_beyond_the_map_leaves_no_number():
    city = replace(RidersScenario.from_dispatch(generate_city(0, 35, 1)), initial_stocks=[1] * 35)
    figure = plan_figure(city, np.array([[480, 0, 0, 1]]), np.zeros(35, int), "now")
    figure.canvas.draw()
    figure.set_layout_engine("none")
    axes, before = figure.axes[0], np.array(figure.canvas.buffer_rgba())
    near = axes.bbox.padded(20)
    beyond = [text for text in axes.texts if not near.overlaps(text.get_window_extent())]
    for text in beyond:
        text.remove()
    figure.canvas.draw()
    assert beyond and np.array_equal(figure.canvas.buffer_rgba(), before)
