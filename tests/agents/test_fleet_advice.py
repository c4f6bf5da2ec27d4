"""Advice for a fleet, from feeds that are written here."""

import json
import runpy
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from gymnasium.wrappers import TransformAction

from bikeenv import Counts, InputError, RecordedDemand, RidersEnv, RidersScenario, generate_city
from bikeenv.scenarios.clock import clock_label
from bikeenv_agents import advise_fleet, make_policy
from bikeenv_agents.evaluation import EpisodeSet
from commands import bikeenv
from networks import recorded_dispatch, recorded_riders, recorded_town, small_dispatch, small_riders

MONDAY = datetime(2024, 2, 12, 7, 5, tzinfo=UTC)


def feed(folder, city, bikes, free=None, time=MONDAY, closed=()):
    free = np.subtract(city.capacities, bikes) if free is None else free
    stations = [
        {
            "station_id": station,
            "num_bikes_available": int(bikes[i]),
            "num_docks_available": int(free[i]),
            **dict.fromkeys(("is_installed", "is_renting", "is_returning"), i not in closed),
            "last_reported": int(time.timestamp()),
        }
        for i, station in enumerate(city.station_ids)
    ]
    content = {"last_updated": int(time.timestamp()), "ttl": 0, "data": {"stations": stations}}
    (folder / "status.json").write_text(json.dumps(content))
    return folder / "status.json"


def with_one_van(city):
    fields = ("vehicle_capacities", "vehicle_starts", "vehicle_shifts", "vehicle_loads")
    return replace(city, timezone="UTC", **{name: getattr(city, name)[:1] for name in fields})


@pytest.mark.parametrize("city", [small_riders(), recorded_dispatch()], ids=["drawn", "recorded"])
@pytest.mark.slow
def test_a_feed_of_an_envs_state_gets_that_envs_action(tmp_path, city):
    city, policy, moved = with_one_van(city), make_policy("half-full"), 0
    env = RidersEnv(city, split="test")
    seen, batch = env.reset(seed=1)[0], env.batch
    while not batch.finished[0]:
        time = MONDAY.replace(hour=0, minute=0) + timedelta(minutes=int(batch.minute[0]))
        vans = [(city.station_ids[batch.station[0]], batch.loads[0, 0])]
        status = feed(tmp_path, city, batch.stocks[0], time=time)
        (van,) = advise_fleet(city, status, vans, policy="half-full").vehicles
        end = batch.shift_end[0]
        seen, *_, info = env.step(policy(seen, env))
        expected = (city.station_ids[batch.station[0]], clock_label(batch.minute[0] % 1440))
        assert van.intervention == info["intervention"]
        assert (van.next_station, van.arrival) == (
            expected if batch.minute[0] < end else (None, None)
        )
        moved += abs(van.intervention)
    assert moved > 10


@pytest.mark.slow
def test_following_the_advice_loses_about_what_the_planner_does(tmp_path):
    follow = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/advice.py"))[
        "loss_by_advice"
    ]
    episodes = EpisodeSet(
        replace(recorded_riders(), days=7, vehicle_shifts=["6-19", "23-1"]), 2, "train"
    )
    advised = sum(
        follow(episodes.scenario, "train", r, tmp_path / "feed.json")
        for r in list(episodes.resets())[1:]
    )
    direct, idle = (episodes.play(make_policy(p)).loss[1] for p in ("beam", "do-nothing"))
    assert abs(advised - direct) < 0.1 * (idle - direct)


def test_a_van_on_the_road_keeps_its_destination_even_past_midnight(tmp_path):
    city = replace(small_riders(), timezone="UTC")
    status = feed(tmp_path, city, [0, 3, 8, 3], time=MONDAY.replace(hour=23, minute=55))
    first, second = advise_fleet(city, status, [("c", 0), ("Hill", 4, "00:10")]).vehicles
    assert (first.due, second.station, second.due) == (None, "010", "00:10")
    assert first.next_station != "010" and second.intervention > 0
    with pytest.raises(InputError, match="van 1: is due at 20:00, long before"):
        advise_fleet(city, status, [("c", 0, "20:00")])


@pytest.mark.parametrize(
    ("of_feed", "at", "day"), [(23, "00:05", 13), (0, "23:58", 11), (7, "22:00", 12)]
)
def test_a_time_just_beyond_midnight_is_of_that_day(tmp_path, of_feed, at, day):
    city = replace(small_riders(), timezone="UTC")
    status = feed(tmp_path, city, [0, 3, 8, 3], time=MONDAY.replace(hour=of_feed))
    assert advise_fleet(city, status, [("c", 0)], at=at).day == f"2024-02-{day}"


@pytest.mark.parametrize("name", ["beam", "greedy"])
def test_several_vans_get_the_envs_first_actions(tmp_path, name):
    city, policy = replace(generate_city(1, 30, 3), timezone="UTC"), make_policy(name)
    env = RidersEnv(RidersScenario.from_dispatch(city, days=2), split="test")
    seen, batch, expected = env.reset(seed=2)[0], env.batch, []
    places = zip(batch.booked_stations[0], batch.loads[0], strict=True)
    vans = [(city.station_ids[station], load) for station, load in places]
    status, at = feed(tmp_path, city, batch.stocks[0]), clock_label(batch.minute[0])
    for _ in vans:
        seen, *_, info = env.step(action := policy(seen, env))
        expected.append((info["intervention"], city.station_ids[action[1]]))
    advice = advise_fleet(city, status, vans, at=at, policy=name)
    assert [(van.intervention, van.next_station) for van in advice.vehicles] == expected
    assert len({station for _, station in expected}) == 3


def test_moves_fit_the_bikes_and_docks_and_closed_stations_are_left_alone(tmp_path):
    rng, city = np.random.default_rng(0), recorded_dispatch()
    for policy in ("beam", "random") * 6:
        bikes, free = rng.integers(0, 5, (2, 4))
        status = feed(tmp_path, city, bikes, city.capacities - bikes - free // 4, closed=[3])
        vans = [("010", rng.integers(6)), ("Hill", rng.integers(5)), ("c", 2)]
        advice = advise_fleet(city, status, vans, at="07:05", policy=policy)
        first, second, _ = advice.vehicles
        assert (first.stock, second.stock) == (bikes[0], bikes[0] + first.intervention)
        for van in advice.vehicles:
            assert -van.stock <= van.intervention <= min(van.free_docks, van.load)
            assert "d" not in [stop.station for stop in van.plan]
        assert any("closed" in note for note in advice.notes)


def test_the_riders_saved_worked_by_hand(tmp_path):
    """Every working day, three bikes are rented at the first station at 08:00."""
    dates, rentals = np.datetime64("2024-01-01") + np.arange(14), np.zeros((14, 4, 24), int)
    rentals[np.is_busday(dates), 0, 8] = 3
    demand = RecordedDemand(Counts(dates, rentals, 0 * rentals), dates[7], dates[8], ["mon"])
    city = replace(recorded_town(), demand=demand, timezone="Europe/Oslo")
    advice = advise_fleet(city, feed(tmp_path, city, [1, 3, 3, 3]), [("Hill", 5), ("b", 4)])
    assert (advice.day, advice.at, advice.policy) == ("2024-02-12", "08:05", "beam")
    assert [(van.intervention, van.riders_saved) for van in advice.vehicles] == [(5, 2), (0, 0)]
    assert "29 days ago" in " ".join(advice.notes) and "simulation only" in advice.notes[-1]
    sunday = feed(tmp_path, city, [1, 3, 3, 3], time=MONDAY - timedelta(hours=22))
    ahead = advise_fleet(city, sunday, [("Hill", 5)])
    assert (ahead.vehicles[0].riders_saved, ahead.saved_hours) == (2, 22.9)
    assert advice.vehicles[0].reason == "expected to run empty at 08:05; saves about 2 riders"
    assert (advice.saved_until, advice.saved_hours) == ("11:00", 2.9)


@pytest.mark.parametrize(
    ("vans", "options", "message"),
    [
        ([("Hill", 1)], {"at": None}, "time zone is not known"),
        ([("Hilt", 1)], {}, "van 1: there is no station"),
        ([("Hill", 1), ("b", 5)], {}, "van 2: its load: must be from 0 to 4"),
        ([], {}, "vehicles: their number"),
        (["Hill:1"], {}, "pairs"),
        ([("Hill", 1)], {"at": "24:00"}, "day ends"),
        ([("Hill", 1)], {"policy": "clairvoyant"}, "nobody knows"),
        ([("Hill", 1)], {"policy": "sampling"}, "cannot act"),
    ],
)
def test_a_bad_request_is_named(tmp_path, vans, options, message):
    status = feed(tmp_path, small_dispatch(), [1, 2, 3, 4])
    with pytest.raises(InputError, match=message):
        advise_fleet(small_dispatch(), status, vans, **{"at": "08:00"} | options)


@pytest.mark.slow
def test_the_command_prints_json_and_draws_a_map(tmp_path):
    from bikeenv import load_scenario

    status = feed(tmp_path, load_scenario("town"), [0, 1, 2, 15, 12, 11, 5, 6])
    asked = ("advise", "town", "--status", status, "--van", "Station:2", "--van", "Orchard:9")
    found = json.loads(bikeenv(*asked, "--at", "07:00", "--json", "--map", tmp_path / "map.png"))
    assert [(van["station"], van["stock"]) for van in found["vehicles"]] == [
        ("Station", 15),
        ("Orchard", 1),
    ]
    assert found["vehicles"][1]["intervention"] > 0 and (tmp_path / "map.png").stat().st_size
    assert "Van 2 at Orchard" in bikeenv(*asked, "--timezone", "UTC")
    assert "STATION:LOAD" in bikeenv(*asked, "--van", "Works", status=1)
    assert "--stock does not apply" in bikeenv(*asked, "--stock", 3, status=1)
    assert "--load is missing" in bikeenv(
        "advise", "commuter", "--at", "7:00", "--stock", 3, status=2
    )


def test_a_part_of_a_name_finds_a_van_s_station(tmp_path):
    names = ["Café Quay", "Quay", "Mill Road 421", "Millpond"]
    city = replace(small_dispatch(), station_ids=["7", "8", "9", "10.5"], station_names=names)
    found = [city.search_station(text) for text in ("CAFE", "quay", " mill  r", "421", "pond", "8")]
    assert found == [0, 1, 2, 2, 3, 1]
    norwegian = replace(city, station_names=["Grønland", "St. Olavs gate", "Kværner", "Ola's"])
    typed = ("gronland", "st olavs", "kvaern", "olas")
    assert list(map(norwegian.search_station, typed)) == [0, 1, 2, 3]
    with pytest.raises(InputError, match=r"2 stations' names: 9 Mill Road 421; 10\.5 Millpond"):
        city.search_station("mill")
    for text in ("42", "10", "", "."):
        with pytest.raises(InputError, match="there is no station"):
            city.search_station(text)
    with pytest.raises(InputError, match="there is no station"):
        city.find_station("pond")
    assert replace(city, station_ids=names, station_names=()).search_station("pond") == 3
    advice = advise_fleet(city, feed(tmp_path, city, [1, 2, 3, 4]), [("pond", 0)], at="08:00")
    assert advice.vehicles[0].name == "Millpond"


def test_a_function_advises_behind_a_wrapper(tmp_path):
    def to_station_0(env):
        return TransformAction(env, lambda action: [action[0], 0], env.action_space)

    city = with_one_van(small_dispatch())
    asked = (city, feed(tmp_path, city, [2] * len(city.capacities)), [(city.station_ids[2], 0)])
    for wrapper, station in ((None, 1), (to_station_0, 0)):
        (van,) = advise_fleet(*asked, policy="own_policies:onwards", env_wrapper=wrapper).vehicles
        assert (van.intervention, van.next_station) == (-2, city.station_ids[station])
