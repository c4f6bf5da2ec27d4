"""No policy but the oracle acts on anything that has not happened yet."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from bikeenv import Counts
from bikeenv.vector import make_vector_env
from bikeenv_agents import load_agent, make_learner, make_policy
from bikeenv_agents.registry import LEARNERS, POLICIES, policy_class
from networks import recorded_town
from stations import recorded

DAY = 2  # Of the test split.
CASES = [
    pytest.param(name, settings, scenario, id=f"{name}-{scenario.name}")
    for name, settings in [
        *((name, {}) for name in POLICIES | LEARNERS),
        ("sampling", {"history": "trailing"}),
    ]
    for scenario in (recorded(), recorded_town())
    if scenario.env_id in policy_class(name).env_ids
]


def with_another_future(scenario, epoch):
    """From the epoch on: a visit is decided before its own epoch's flow."""
    counts, row = scenario.demand.counts, scenario.demand.rows("test")[DAY]
    sides, rng = [counts.rentals.copy(), counts.returns.copy()], np.random.default_rng(epoch)
    for side in sides:
        for future in (side[row, ..., epoch:], side[row + 1 :]):
            future[:] = rng.poisson(4, future.shape)
    return replace(scenario, demand=scenario.demand.changed(counts=Counts(counts.dates, *sides)))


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


def actions_until(policy, scenario, visit):
    env = make_vector_env(30, scenario, split="test", **policy.env_options)
    observations, actions = env.reset(seed=0, options={"day": DAY})[0], []
    policy.seed(0)
    for _ in range(visit + 1):
        actions.append(policy(observations, env))
        observations = env.step(actions[-1])[0]
    return np.array(actions)


@pytest.mark.parametrize(("name", "settings", "scenario"), [*CASES, ("general", {}, recorded())])
def test_the_future_changes_no_action_but_the_oracles(name, settings, scenario):
    policy, unchanged = untrained(name, settings, scenario), []
    for epoch in sorted(set(scenario.visit_epochs)):
        visit, other = scenario.visit_epochs.index(epoch), with_another_future(scenario, epoch)
        actions = [actions_until(policy, own, visit) for own in (scenario, other)]
        unchanged.append(np.array_equal(*actions))
    assert all(unchanged) == (name != "oracle")
