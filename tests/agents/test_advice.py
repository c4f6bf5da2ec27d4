from dataclasses import replace

import numpy as np
import pytest

from bikeenv import Costs, GeneratedDemand, InputError, OneStationEnv, Problem, load_scenario
from bikeenv_agents import advise, load_agent, make_policy
from bikeenv_agents.any_agent import describe_agent
from stations import recorded, small, with_other_days_from


@pytest.mark.parametrize("name", ["adaptive", "sdp", "sampling", "forecast", "oracle", "general"])
@pytest.mark.parametrize("costs", [Costs(), Costs(2, 1, 0.25)], ids=str)
@pytest.mark.filterwarnings("ignore:The agent was trained with")
@pytest.mark.slow
def test_advice_at_a_visit_is_what_the_policy_does_there(name, costs):
    station = replace(recorded(), vehicle_loads=[1, 4, 2], costs=costs)
    policy = describe_agent(name).policy(station)
    env = OneStationEnv(station, split="test", **policy.env_options)
    for day in range(3):
        observation = env.reset(seed=day, options={"day": day})[0]
        for at, load in (("04:00", 1), ("08:00", 4), ("14:00", 2)):
            date = str(env.batch.days.dates[day])
            advice = advise(station, at, env.batch.stock[0], load, policy=name, day=date)
            observation, *_, info = env.step(policy(observation, env))
            assert advice.intervention == info["intervention"]


def test_a_known_day_gives_a_hand_worked_answer():
    advice = advise(Problem(6, 0, [0, -4, 1], [0], [0], [5]), 1, stock=1, load=5)
    assert (advice.intervention, advice.expected_cost, advice.cost_of_doing_nothing) == (3, 0, 3)
    assert advice.nearly_as_good == (3, 5)


def test_no_bike_is_moved_for_nothing():
    calm = Problem(10, 0, [0, 1, -1], [0], [0], [5])
    for policy in (None, "sdp", "half-full"):
        assert advise(calm, 1, stock=2, load=5, policy=policy).intervention == 0
    night = advise("commuter", "23:00", 3, 8)
    assert (night.intervention, night.expected_cost) == (0, night.cost_of_doing_nothing)
    assert advise("commuter", "20:00", 3, 8).intervention > 0


def test_an_unknown_later_load_is_averaged():
    def idle_cost(load):
        station = small(visit_epochs=[1, 6], vehicle_capacities=[3, 2], vehicle_loads=[0, load])
        return advise(station, 1, 2, 1).cost_of_doing_nothing

    # Its driver will know it, and so with a single later visit the mean is exact.
    assert idle_cost(None) == pytest.approx(np.mean([idle_cost(load) for load in range(3)]))


def test_the_day_after_the_last_has_a_forecast_from_the_last_days():
    advice = advise(recorded(), "05:10", 0, 5)
    assert (advice.day, advice.intervention) == ("2023-03-13", 5)
    assert advice.expected_cost < advice.cost_of_doing_nothing
    assert advice != advise(with_other_days_from("2023-03-09"), "05:10", 0, 5)
    working_days = recorded(weekdays=["tue", "wed"])
    assert advise(working_days, "05:10", 0, 5).day == "2023-03-14"
    assert advise(working_days, "05:10", 0, 5, day="2023-03-18").intervention == 5


@pytest.mark.parametrize("at", ["00:00", "07:20", "23:59"])
def test_any_policy_gives_advice_at_any_time(at):
    best = advise("commuter", at, 3, 8)
    for policy in (load_agent("commuter-ppo"), make_policy("half-full"), "sampling"):
        advice = advise(load_scenario("commuter"), at, 3, 8, policy=policy)
        assert -4 <= advice.intervention <= 8
        assert advice.expected_cost >= best.expected_cost - 1e-9


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("commuter", "08:00", 26, 0), {}, "stock: must be from 0 to 25"),
        (("commuter", "08:00", 5, 13), {}, "load: must be from 0 to 12"),
        (("commuter", "8 am", 5, 1), {}, "24-hour time"),
        (("commuter", "24:00", 5, 1), {}, "ends at 24:00"),
        (("commuter", "08:00", 5, 1), {"policy": "oracle"}, "needs to know the day's flow"),
        (("commuter", "08:00", 5, 1), {"policy": "commuter-perfect"}, "needs to know"),
        (("town", "08:00", 5, 1), {}, "is a network"),
    ],
)
def test_a_question_that_has_no_answer_is_explained(arguments, options, message):
    with pytest.raises(InputError, match=message):
        advise(*arguments, **options)


def test_a_demand_function_without_a_forecast_is_sampled():
    station = small(demand=GeneratedDemand(lambda rng: [0, 0, -rng.integers(4, 6), *[0] * 5], 8))
    advice = advise(station, 1, 1, 3)
    assert (advice.policy, advice.intervention) == ("sampling", 3)
    assert (advice.expected_cost, advice.cost_of_doing_nothing) == pytest.approx(
        (0.5, 3.5), abs=0.1
    )
