"""No observation shows what has not happened yet, and no policy acts on it unless it says so."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from bikeenv.episodes.batch import engine_of
from bikeenv.kinds import KINDS
from bikeenv.vector import make_vector_env
from bikeenv_agents import load_agent, make_learner, make_policy
from bikeenv_agents.policy import acts_in
from bikeenv_agents.registry import LEARNERS, POLICIES, policy_class
from kinds import NETTED, RECORDED
from stations import recorded

DAY = 2  # Of the test split.
QUICKER = {"clairvoyant": {"trials": 0}}
CASES = [
    pytest.param(name, settings, scenario, id=f"{name}-{scenario.env_id}")
    for name, settings in [
        *((name, QUICKER.get(name, {})) for name in POLICIES | LEARNERS),
        ("sampling", {"history": "trailing"}),
    ]
    for scenario in map(RECORDED.get, KINDS)
    if acts_in(policy_class(name), scenario)
]


def with_another_future(scenario, epoch):
    """From the epoch on: a visit is decided before its own epoch's flow."""
    demand, day = scenario.demand, scenario.days_of("test").dates[DAY]
    return replace(
        scenario, demand=demand.with_other_future(day, epoch, np.random.default_rng(epoch))
    )


def untrained(name, settings, scenario):
    """Random weights react to every input, which a short training might not."""
    if name == "general":
        return load_agent(name)
    if name in POLICIES:
        return make_policy(name, **settings)
    learner, generator = make_learner(name, scenario), torch.Generator().manual_seed(0)
    network = learner.model.policy if hasattr(learner, "model") else vars(learner)["_network"]
    for weights in network.parameters():
        torch.nn.init.normal_(weights, std=0.15, generator=generator)
    return learner


def steps_until(policy, scenario, epoch):
    """All that is seen and done in each env while no flow from this epoch on has happened."""
    env = make_vector_env(12, scenario, split="test", **policy.env_options)
    observations, steps = env.reset(seed=0, options={"day": DAY})[0], []
    policy.seed(0)
    unit = 1 if scenario.env_id in NETTED else scenario.epoch_minutes
    # Within the epoch, a clipped move can tell of its flow.
    early = np.ones(env.num_envs, bool)
    while (
        early := early & (engine_of(env.batch).moments() <= epoch * unit) & ~env.batch.finished
    ).any():
        actions = policy(observations, env)
        parts = observations.values() if isinstance(observations, dict) else [observations]
        seen = [part[early].tolist() for part in (*parts, env.action_masks())]
        steps.append((seen, actions[early].tolist()))
        early &= env.batch.epoch < epoch
        observations = env.step(actions)[0]
    return steps


@pytest.mark.parametrize(("name", "settings", "scenario"), [*CASES, ("general", {}, recorded())])
@pytest.mark.slow
def test_the_future_changes_nothing_before_it_comes(name, settings, scenario):
    policy, unchanged = untrained(name, settings, scenario), []
    for epoch in range(2, scenario.demand.epochs * 3 // 4, scenario.demand.epochs // 12):
        futures = (scenario, with_another_future(scenario, epoch))
        one, other = (steps_until(policy, future, epoch) for future in futures)
        unchanged.append(one == other)
        if not unchanged[-1]:
            break
    assert one and all(unchanged) != policy.knows_the_day
