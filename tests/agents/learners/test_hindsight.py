from dataclasses import replace

import numpy as np
import pytest
import torch

from bikeenv import Costs, InputError, generate_station
from bikeenv_agents import load_agent, make_learner, make_policy, save_agent
from bikeenv_agents.evaluation import EpisodeSet
from networks import small_town
from stations import recorded, small


@pytest.fixture(autouse=True)
def one_thread():
    torch.set_num_threads(1)


def trained(name, scenario, steps, **options):
    learner = make_learner(name, scenario, steps=steps, **options)
    learner.learn()
    return learner


def regret(policy, scenario, count=1000):
    return EpisodeSet(scenario, count).play(policy).regret.mean()


@pytest.mark.slow
def test_with_a_price_on_moves_it_leaves_the_stock_alone(tmp_path):
    station = small(costs=Costs(move=0.4))
    save_agent(trained("hindsight", station, 150_000), tmp_path / "agent")
    agent = load_agent(tmp_path / "agent")
    own, best = (EpisodeSet(station, 3000).play(p) for p in (agent, make_policy("sdp")))
    assert own.regret.mean() < 1.1 * best.regret.mean()
    assert (own.interventions == 0).mean() == pytest.approx(
        (best.interventions == 0).mean(), abs=0.1
    )
    with pytest.warns(UserWarning, match="trained with the prices .* move 0.4, but small has"):
        regret(agent, small(), 1)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "rival"), [("hindsight", "one-station"), ("ppo", "half-full")])
def test_learners_learn_on_a_network(name, rival, tmp_path):
    save_agent(trained(name, small_town(), 100_000), tmp_path / "agent")
    agent = load_agent(tmp_path / "agent")
    assert regret(agent, small_town()) < regret(make_policy(rival), small_town())
    with pytest.raises(InputError, match="trained on a network, but small is one station"):
        regret(agent, small())


@pytest.mark.slow
def test_generated_stations_teach_an_agent_to_act_at_others():
    settings = {"generated_stations": 30, "minibatch_size": 256, "n_envs": 256, "histories": 0}
    agent = trained("hindsight", generate_station(0), 100_000, settings=settings)
    unseen = [generate_station(seed) for seed in range(1, 9)]
    assert len({len(station.visit_epochs) for station in unseen}) > 3
    own, rival = (sum(regret(p, s, 200) for s in unseen) for p in (agent, make_policy("half-full")))
    assert own < 0.7 * rival


@pytest.mark.parametrize(
    ("name", "changes", "settings"),
    [
        ("ppo", {}, {}),
        ("hindsight", {}, {"recent_days": True}),
        ("hindsight", {"costs": Costs(move=0.5)}, {}),
    ],
)
@pytest.mark.slow
def test_a_learner_starts_where_a_saved_agent_left_off(name, changes, settings):
    agent = trained(name, recorded(), 6000, settings={"net_arch": [20]})
    station = replace(recorded(), **changes)
    learner = make_learner(name, station, seed=1, steps=6000, settings=settings, start_from=agent)
    before = EpisodeSet(recorded(), 100).play(agent).interventions
    assert np.array_equal(EpisodeSet(station, 100).play(learner).interventions, before)
    learner.learn()
    assert not np.array_equal(EpisodeSet(station, 100).play(learner).interventions, before)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("hindsight", {"start_from": "commuter-ppo"}, "needs an agent of hindsight"),
        ("ppo", {"start_from": "commuter-ppo"}, "does not fit: it has the actions"),
        ("hindsight", {"start_from": "commuter-hindsight"}, "does not fit"),
        ("hindsight", {"settings": {"net_arch": [20000, 20000]}}, "net_arch: gives 400,"),
        ("hindsight", {"settings": {"recent_days": True}, "env": {"foresight": "none"}}, "needs"),
    ],
)
def test_a_start_that_does_not_fit_is_explained(name, options, message):
    if "start_from" in options:
        options = {"start_from": load_agent(options["start_from"])}
    with pytest.raises(InputError, match=message):
        make_learner(name, small(), **options)
