"""Riders-v0 against a plain simulator, against dispatch, and on cases that are worked by hand."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

import riders_rules
from bikeenv import (
    DispatchEnv,
    FixedDemand,
    FixedTrips,
    InputError,
    PoissonDemand,
    RidersEnv,
    RidersScenario,
    TripLog,
    generate_city,
)
from bikeenv.episodes.batch import engine_of
from bikeenv_agents import load_agent, make_policy
from bikeenv_agents.evaluation import EpisodeSet
from networks import recorded_dispatch, recorded_riders, small_dispatch, small_riders
from riders_rules import random_city


def steps_of(env, seed=0, **options):
    """Of random actions."""
    steps = [(env.reset(seed=0, options=options)[0], 0, False, False, {}, None)]
    env.action_space.seed(seed)
    while not steps[-1][2]:
        steps.append((*env.step(action := env.action_space.sample()), action))
    return steps


@pytest.mark.parametrize("seed", range(40))
def test_it_plays_as_the_plain_simulator_does(seed):
    city = random_city(seed)
    _, *steps = steps_of(env := RidersEnv(city), seed)
    actions = iter([(step[5][0] - max(city.vehicle_capacities), step[5][1]) for step in steps])
    stops, record = riders_rules.play(city, actions.__next__)
    infos = [step[4] for step in steps]
    assert [
        tuple(map(info.get, ("minute", "vehicle", "station", "intervention"))) for info in infos
    ] == stops
    until = [minute for minute, *_ in stops[1:]] + [-1]
    lost = np.cumsum([(info["stockouts"], info["surplus"]) for info in infos], axis=0)
    assert lost.tolist() == [list(record[minute][:2]) for minute in until]
    cost = city.costs.total(*record[-1][:2], sum(abs(stop[3]) for stop in stops))
    assert infos[-1]["episode_cost"] == cost == -sum(step[1] for step in steps)
    played = engine_of(env.batch).played(0)
    assert played.stocks_every(1).T.tolist() == [stocks for *_, stocks in record]
    assert [side.sum() for side in played.lost_every(1)] == list(record[-1][1::-1])


@pytest.mark.parametrize("seed", range(5))
def test_bikes_are_conserved_in_every_minute(seed):
    """No trip leaves the network, and there is a dock for every bike."""
    rng = np.random.default_rng(seed)
    starts = rng.integers(0, 2800, 400)
    trips = np.column_stack(
        [starts, starts + rng.integers(1, 60, 400), rng.integers(0, 4, (400, 2))]
    )
    city = replace(small_riders(), demand=FixedTrips(trips, 4), days=2, vehicle_loads=[2, 1])
    steps_of(env := RidersEnv(replace(city, initial_stocks=[3] * 4, walk_metres=1200 * (seed % 2))))
    played, under_way = engine_of(env.batch).played(0), np.zeros(2881, int)
    for start, end, *_ in played.served_trips():
        under_way[start + 1 : end + 1] += 1
    bikes = played.stocks_every(1).sum(axis=0) + played.loads_every(1).sum(axis=0) + under_way
    assert set(bikes) == {15} and 0 < len(played.served_trips()) <= 400


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_dispatch_where_the_rules_coincide(seed):
    """Epochs are minutes, no station fills, and no move counts on a trip."""
    rng, town = np.random.default_rng(seed), small_dispatch()
    flow = rng.choice([-2, -1, 0, 1], (4, 1440), p=[0.02, 0.04, 0.9, 0.04])
    vans = {"vehicle_capacities": [5], "vehicle_starts": [1], "vehicle_shifts": ["03:00-21:30"]}
    fields = {"capacities": [200] * 4, "initial_stocks": [5] * 4, "vehicle_loads": [3], **vans}
    city = replace(town, demand=FixedDemand(flow), epoch_minutes=1, **fields)
    dispatch, riders = DispatchEnv(city), RidersEnv(city)
    seen, ended = [env.reset(seed=0)[0] for env in (dispatch, riders)], False
    while not ended:
        for part, names in riders.batch.feature_names.items():
            # In dispatch, these two count the lost trips as well.
            same = ~np.isin(names, ["surprise", "activity_so_far"])
            np.testing.assert_allclose(*(s[part][..., same] for s in seen), atol=1e-6)
        move = max(rng.integers(-5, 6), -riders.batch.stock[0])
        action = riders.batch.action_for(move, rng.integers(4))[0]
        one, other = dispatch.step(action), riders.step(action)
        assert one[1:4] == other[1:4] and other[4].items() <= one[4].items()
        seen, ended = (one[0], other[0]), one[2]
    assert other[4]["episode_loss"] > 0


def test_a_lost_trip_leaves_no_trace_in_any_observation():
    city = replace(recorded_riders(), days=3, initial_stocks=[0, 3, 3, 3], capacities=[0, 6, 8, 6])
    log, minute = city.demand.log, city.demand.log.minute_of(city.days_of("test").dates[0])
    more = [[minute + start, minute + start + 9, 0, 2] for start in range(100, 4000, 170)]
    demand = city.demand.changed(log=TripLog(log.dates, np.vstack([log.trips, more]), 4))
    one, other = (
        steps_of(RidersEnv(c, split="test"), day=0) for c in (city, replace(city, demand=demand))
    )
    np.testing.assert_equal(*([step[0] for step in steps] for steps in (one, other)))
    assert other[-1][4]["episode_loss"] == one[-1][4]["episode_loss"] + len(more)


def test_the_batch_offers_no_future_unless_foresight_is_perfect():
    env = RidersEnv(recorded_riders(), split="test")
    env.reset(seed=0, options={"day": 1})
    assert env.batch.days.net_flow is None and len(env.batch.days) == 2
    with pytest.raises(InputError, match="perfect"):
        env.batch.problem()
    seeing = RidersEnv(recorded_riders(), split="test", foresight="perfect")
    loss = steps_of(seeing, day=1)[-1][4]["episode_loss"]
    assert steps_of(env, problem=seeing.problem)[-1][4]["episode_loss"] == loss


def test_forecasts_run_on_past_midnight():
    rentals = np.zeros((4, 24))
    rentals[0, 1] = 5
    city = replace(small_dispatch(), demand=PoissonDemand(rentals, 0 * rentals))
    for make, lowest in ((DispatchEnv, 0), (RidersEnv, -1)):
        env = make(replace(city, vehicle_shifts=["22:00-24:00"] * 2))
        seen = env.reset(seed=0)[0]["stations"][0]
        assert seen[env.batch.feature_names["stations"].index("lowest_6h")] == pytest.approx(lowest)


@pytest.mark.parametrize("city", [small_riders(), small_dispatch(), recorded_dispatch()])
def test_drawn_days_have_their_forecasts_mean(city):
    envs = gymnasium.make_vec("bikeenv/Riders-v0", 600, scenario=city, split="test")
    envs.reset(seed=0)
    days, flows = engine_of(envs.batch).days, engine_of(envs.batch).drawn()[0]
    expected = (days.returns - days.rentals)[envs.batch.day, :, : flows.shape[2]]
    tolerance = 1.3 if city.demand.recorded else 0.3
    assert np.abs(flows - expected).mean(axis=0).max() > 1
    assert np.abs((flows - expected).mean(axis=0)).max() < tolerance


def test_weeks_run_from_monday_to_sunday_within_their_split():
    city = replace(recorded_riders(), days=7)
    assert city.days_of("train").dates.astype(str).tolist()[:2] == ["2024-01-01", "2024-01-08"]
    with pytest.raises(InputError, match="no 8 consecutive days"):
        RidersEnv(replace(city, days=8), split="test")


@pytest.mark.slow
def test_an_agent_of_dispatch_plays_unchanged():
    episodes = EpisodeSet(RidersScenario.from_dispatch(generate_city(3, 20), days=2), 6)
    agent, idle = (
        episodes.play(p).loss.sum()
        for p in (load_agent("general-dispatch"), make_policy("do-nothing"))
    )
    assert agent < idle / 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vehicle_shifts": ["06:00-06:00"] * 2}, "is empty"),
        ({"vehicle_shifts": ["06:00-26:00"] * 2}, "from 00:00 to 24:00"),
        ({"walk_metres": 100, "positions": None}, "position"),
        ({"days": 0}, "days"),
        ({"days": 400}, "days"),
        ({"bike_minutes": True}, "bike_minutes"),
        ({"demand": FixedTrips([[1440, 1441, 0, 1]], 4), "days": 1}, "after the episode"),
        ({"demand": PoissonDemand(*np.full((2, 4, 96), 9999)), "epoch_minutes": 15}, "limits"),
    ],
)
def test_a_bad_scenario_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        RidersEnv(replace(small_riders(), **changes))


def test_the_other_envs_refuse_trips_that_have_no_counts():
    with pytest.raises(InputError, match="Riders-v0 alone"):
        DispatchEnv(replace(small_dispatch(), demand=FixedTrips([], 4, 60)))
