"""The audit marks what sees the future, remembers or is random unsaid, and nothing honest."""

from copy import deepcopy

import gymnasium
import numpy as np
import pytest
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecFrameStack

from bikeenv.kinds import KINDS
from bikeenv_agents import Policy
from bikeenv_agents.any_agent import describe_agent
from bikeenv_agents.auditing import Audit
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_agents.policy import acts_in
from bikeenv_agents.registry import POLICIES, policy_class
from bikeenv_agents.vec_env import OneStationVecEnv
from kinds import NETTED, RECORDED, SAMPLED
from stations import recorded

each_recorded = pytest.mark.parametrize("scenario", RECORDED.values(), ids=RECORDED)
each_scenario = pytest.mark.parametrize(
    "scenario", [*RECORDED.values(), *SAMPLED.values()], ids=[*RECORDED, *SAMPLED]
)


def caveats(agent, scenario, episodes=80, **options):
    agent, episodes = describe_agent(agent, **options), EpisodeSet(scenario, episodes)
    spare, policy = agent.copied(), agent.policy(scenario)
    audit = Audit(policy, lambda: spare.policy(scenario), episodes)
    episodes.play(policy)
    return " ".join(audit.caveats())


class Reads(Policy):
    """Its move depends on some numbers that it reads, however little they change."""

    env_ids = tuple(KINDS)

    def __init__(self, read):
        self.read, self.kept = read, {}

    def act(self, observations, batch):
        keys = [hash(tuple(np.ravel(self.read(self, batch, env)))) for env in range(batch.size)]
        least, most = batch.limits
        return batch.action_for(least + np.array(keys) % (most - least + 1))


def earlier_days(policy, batch, env):
    counts = policy.kept.setdefault("counts", batch.scenario.demand.counts)
    return counts.rentals[counts.dates < batch.days.dates[batch.day[env]]].sum()


def a_fork(policy, batch, env):
    return 0 if batch.finished[env] else rest_of(batch.fork(env, seed=1))


def rest_of(env):
    while not (step := env.step(env.batch.action_for(0)[0]))[2]:
        pass
    return step[4]["episode_loss"]


def times_seen(policy, batch, env):
    key = batch.day[env], batch.visit[env]
    policy.kept[key] = policy.kept.get(key, 0) + 1
    return policy.kept[key]


FORESEEING = {
    "today": lambda policy, batch, env: batch.days.net_flow[batch.day[env]],
    "kept": lambda policy, batch, env: policy.kept.setdefault(0, batch.days).net_flow[
        batch.day[env]
    ],
    "forecasts to come": lambda policy, batch, env: batch.days.rentals[-1],
    "scenario": lambda policy, batch, env: batch.scenario.demand.counts.returns[-1],
}


@each_recorded
@pytest.mark.parametrize("read", FORESEEING)
def test_reading_the_recorded_future_is_marked(scenario, read):
    if scenario.env_id not in NETTED and read != "scenario":
        pytest.skip("its `days` hold no future")
    assert "sees the future" in caveats(Reads(FORESEEING[read]), scenario)


@pytest.mark.slow
@each_scenario
def test_a_search_is_marked_on_deep_copies_and_not_on_forks(scenario):
    class Searching(gymnasium.Wrapper):
        def step(self, action):
            total = rest_of(self.copy(self.unwrapped))
            return self.env.step(self.unwrapped.batch.action_for(total % 5 - 2)[0])

    Searching.copy = staticmethod(deepcopy)
    assert "sees the future" in caveats("do-nothing", scenario, env_wrapper=Searching)
    assert not caveats(Reads(a_fork), scenario)


@pytest.mark.parametrize("env_id", [kind.env_id for kind in KINDS.values() if kind.exact])
def test_a_wrapper_that_shows_the_regret_is_marked(env_id):
    class Fed(gymnasium.Wrapper):
        def step(self, action):
            observation, reward, *rest = self.env.step(action)
            return np.full_like(observation, reward), reward, *rest

    options = {"env": {"action": "move"}, "env_wrapper": Fed, "episodes": 480}
    assert "sees the future" in caveats(lambda seen: int(seen[0]) % 3, RECORDED[env_id], **options)


@each_recorded
def test_memory_is_marked_in_a_policy_and_in_a_wrapper(scenario):
    class Counting(gymnasium.Wrapper):
        steps = 0

        def step(self, action):
            self.steps += 1
            return self.env.step(self.unwrapped.batch.action_for(hash((self.steps,)) % 5 - 2)[0])

    assert "remembers" in caveats(Reads(times_seen), scenario)
    assert "remembers" in caveats("do-nothing", scenario, env_wrapper=Counting)


@each_recorded
def test_chance_is_marked_unless_it_is_declared(scenario):
    unsaid, by_globals = policy_class("random")(), Reads(lambda *_: np.random.randint(99))
    unsaid.stochastic = False
    assert "random" in caveats(unsaid, scenario) and "random" in caveats(by_globals, scenario)
    by_globals.stochastic = True
    assert not caveats(by_globals, scenario)


@each_recorded
def test_using_earlier_days_is_honest(scenario):
    assert not caveats(Reads(earlier_days), scenario)


@pytest.mark.slow
@each_scenario
def test_every_built_in_policy_without_foresight_passes(scenario):
    for name in POLICIES:
        policy = policy_class(name)
        if acts_in(policy, scenario) and not policy.knows_the_day:
            assert not caveats(name, scenario), name


@pytest.mark.slow
def test_memory_within_an_episode_is_honest():
    def stacked(envs):
        return VecFrameStack(envs, 3)

    envs = OneStationVecEnv(2, scenario := recorded())
    assert not caveats(RecurrentPPO("MlpLstmPolicy", envs, seed=0), scenario)
    assert not caveats(PPO("MlpPolicy", stacked(envs), seed=0), scenario, vec_env_wrapper=stacked)
