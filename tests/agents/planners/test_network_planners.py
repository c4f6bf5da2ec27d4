from dataclasses import replace

import numpy as np
import pytest

from bikeenv import Costs, InputError, NetworkEnv, simulate
from bikeenv_agents import make_policy
from bikeenv_agents.evaluation import EpisodeSet
from networks import recorded_town, small_town


@pytest.mark.parametrize("costs", [Costs(), Costs(2, 1, 0.25)], ids=str)
def test_sampling_has_the_least_mean_cost_on_its_days(costs):
    """Each example is the true day so far and then an earlier day, priced by an env of its own."""
    town = replace(recorded_town(), costs=costs)
    policy, env = make_policy("sampling", days=3), NetworkEnv(town, action="move", split="test")
    for seed in range(4):
        observation, made = env.reset(seed=seed, options={"day": 0})[0], []
        for visit, epoch in enumerate(town.visit_epochs):
            action, total = policy(observation, env), 0
            for flow in town.demand.kept.net_flow[[23, 24, 25]]:
                day = np.hstack([env.problem.net_flow[:, :epoch], flow[:, epoch:]])
                example = NetworkEnv(replace(env.problem, net_flow=day), action="move")
                example.reset()
                replayed = [example.step(move + 5)[-1]["intervention"] for move in made]
                total = total + example.action_costs() if replayed == made else np.nan
            # The first visit of an epoch may have counted on a flow that the example lacks.
            if visit == town.visit_epochs.index(epoch):
                assert total[action] == pytest.approx(total.min())
            observation, *_, info = env.step(action)
            made.append(info["intervention"])


def test_one_station_gives_each_stop_its_least_mean_loss_until_the_next():
    town = recorded_town()
    policy, env = make_policy("one-station", days=3), NetworkEnv(town, split="test")
    for seed in range(10):
        observation = env.reset(seed=seed, options={"day": 0})[0]
        stock, (least, most) = env.batch.stock[0], np.ravel(env.batch.limits)

        def lost(level):
            # The first stop is at station 2 in epoch 6, and the next one there is in epoch 9.
            levels, total = np.full(3, level), 0
            for flow in town.demand.kept.net_flow[[23, 24, 25], 2, 6:9].T:
                total += np.abs(levels + flow - (levels := np.clip(levels + flow, 0, 8))).sum()
            return total

        chosen = policy(observation, env) - 5
        assert lost(chosen) == min(map(lost, range(stock + least, stock + most + 1)))


def test_planners_that_use_the_route_do_better():
    episodes = EpisodeSet(small_town(), 300)
    names = ["oracle", "sampling", "one-station", "half-full", "do-nothing"]
    played = {name: episodes.play(make_policy(name)) for name in [*names, "forecast"]}
    regrets = [played[name].regret.mean() for name in names]
    assert regrets[0] == 0 and regrets[1] < played["forecast"].regret.mean() < regrets[3]
    assert regrets[1] < regrets[2] < min(regrets[3:])
    assert (
        simulate(list(episodes.problems())[7], played["forecast"].interventions[7]).loss
        == played["forecast"].loss[7]
    )


@pytest.mark.parametrize("name", ["sdp", "adaptive"])
def test_a_planner_for_one_station_says_so(name):
    with pytest.raises(InputError, match="cannot act on a network"):
        EpisodeSet(small_town(), 1).play(make_policy(name))
