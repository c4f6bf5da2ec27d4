"""What the planners know in Riders-v0 that they need not know in dispatch."""

from dataclasses import replace

import numpy as np
import pytest

from bikeenv import PoissonDemand, RidersEnv
from bikeenv_agents import make_policy
from bikeenv_agents.evaluation import EpisodeSet, steps_of
from networks import small_riders


def rush_at_eight(shift):
    """Riders leave the first station, which is empty, and the third has bikes to spare."""
    rentals = np.zeros((4, 24))
    rentals[0, 8] = 5
    van = {"vehicle_capacities": [5], "vehicle_starts": [2], "vehicle_loads": [0]}
    fields = {"vehicle_shifts": [shift], "initial_stocks": [0, 3, 8, 3], "stop_minutes": 5, **van}
    return replace(small_riders(), demand=PoissonDemand(rentals, 0 * rentals), **fields)


def infos(name, city, **settings):
    steps = steps_of(make_policy(name, **settings), RidersEnv(city), [{"seed": 0}])
    return [step.info for step in steps]


@pytest.mark.parametrize("name", ["greedy", "beam"])
def test_an_evening_shift_prepares_the_morning(name):
    first, second, *_ = infos(name, rush_at_eight("20:00-21:00"))
    assert (first["intervention"], second["station"], second["intervention"]) == (-5, 0, 5)


def test_a_search_that_stops_at_midnight_does_not_and_its_van_waits():
    stops = infos("beam", rush_at_eight("20:00-21:00"), past_midnight=False)
    assert {(stop["station"], stop["intervention"]) for stop in stops} == {(2, 0)}


def test_it_loads_no_bikes_that_the_shift_is_too_short_to_deliver():
    slow = replace(rush_at_eight("20:00-20:30"), bike_minutes=1, stop_minutes=28)
    assert not any(stop["intervention"] for stop in infos("beam", slow)[:1])


@pytest.mark.slow
def test_knowing_more_loses_less():
    episodes = EpisodeSet(replace(small_riders(), stop_minutes=5), 30)
    losses = [
        episodes.play(make_policy(p)).loss.mean() for p in ("clairvoyant", "beam", "half-full")
    ]
    assert losses == sorted(losses)
