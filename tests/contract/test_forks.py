"""A fork has its env's past, and nothing of its future."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from bikeenv import FixedDemand, FixedTrips, GeneratedDemand, InputError
from bikeenv.episodes.batch import engine_of
from bikeenv.kinds import KINDS
from kinds import NETTED, RECORDED, SAMPLED


def generated(scenario):
    def generate(rng):
        return rng.integers(-3, 4, scenario.demand.shape)

    forecast = scenario.demand.poisson or SAMPLED["bikeenv/Network-v0"].demand
    demand = GeneratedDemand(generate, scenario.demand.epochs, forecast)
    return replace(scenario, demand=demand)


SCENARIOS = [
    pytest.param(scenario, id=f"{env_id}-{name}")
    for env_id in KINDS
    for name, scenario in (
        ("sampled", SAMPLED[env_id]),
        ("recorded", RECORDED[env_id]),
        ("generated", generated(SAMPLED[env_id])),
    )
]


def make(scenario, **options):
    return gymnasium.make(scenario.env_id, scenario=scenario, split="test", **options).unwrapped


def flow_of(env):
    return np.array(env.problem.net_flow if env.kind.exact else engine_of(env.batch).drawn()[0][0])


def moments(env, seed, **options):
    """Play an episode at random, and give the actions so far before each step."""
    env.reset(seed=seed, options=options)
    env.action_space.seed(seed)
    actions = []
    while not env.batch.finished[0]:
        yield actions
        actions.append(env.action_space.sample())
        env.step(actions[-1])


def present(env):
    """All that the batch shows, which has no flow to come."""
    view = type(env.batch)
    names = [name for name in dir(view) if isinstance(getattr(view, name), property)]
    names.remove("days")
    return [getattr(env.batch, name) for name in names], env.batch.interventions()


def rest_of_the_day(env):
    env.action_space.seed(0)
    steps = []
    while not env.batch.finished[0]:
        steps.append((env.step(env.action_space.sample()), present(env)))
    return steps, flow_of(env)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_fork_keeps_the_past_and_leaves_its_env_alone(scenario):
    env, unforked = make(scenario), make(scenario)
    for _ in zip(moments(env, 0), moments(unforked, 0), strict=True):
        fork, now, flow = env.fork(1), env.batch.epoch[0], flow_of(env)
        np.testing.assert_equal(present(fork), present(env))
        for twin in (fork, fork.fork(2)):
            assert np.array_equal(flow_of(twin)[..., :now], flow[..., :now])
        rest_of_the_day(fork)
        fork.reset()
        np.testing.assert_equal(present(env), present(unforked))
    np.testing.assert_equal(*([e.reset(), rest_of_the_day(e)] for e in (env, unforked)))


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_seed_repeats_a_fork_and_others_differ(scenario):
    env = make(scenario)
    env.reset(seed=1)
    forks = [env.fork(seed) for seed in (1, 1, 2, None, None)]
    samples = [str([fork.action_space.sample() for _ in range(20)]) for fork in forks]
    assert samples[0] == samples[1] and len(set(samples)) == 4
    flows = [flow_of(e).tobytes() for e in (*forks[:3], env)]
    assert flows[0] == flows[1] and len(set(flows)) == 3


@pytest.mark.parametrize("env_id", NETTED)
@pytest.mark.slow
def test_a_fork_is_the_episode_of_its_own_day(env_id):
    """An env that is given the fork's flow sees the same all day, and ends with the same totals."""
    scenario = SAMPLED[env_id]
    env, seen = make(scenario), []
    for seed in range(3):
        for actions in moments(env, seed):
            if len(actions) > 12:
                break
            fork = env.fork(len(actions))
            for flow in (flow_of(env), flow_of(fork)):
                demand = GeneratedDemand(lambda _, f=flow: f, flow.shape[-1], scenario.demand)
                replay = make(replace(scenario, demand=demand))
                seen.append([replay.reset(seed=seed)[0], *(replay.step(a)[0] for a in actions)])
            np.testing.assert_equal(seen[-1], seen[-2])
            np.testing.assert_equal(rest_of_the_day(fork), rest_of_the_day(replay))


@pytest.mark.parametrize("env_id", KINDS)
def test_a_recorded_days_later_trips_change_nothing_in_a_fork(env_id):
    scenario, day = RECORDED[env_id], 2
    env, epochs = make(scenario), set()
    for actions in moments(env, 0, day=day):
        if (now := env.batch.epoch[0]) in epochs:
            continue
        epochs.add(now)
        other = make(engine_of(env.batch).twin(np.random.default_rng(0))[0])
        other.reset(seed=0, options={"day": day})
        for action in actions:
            other.step(action)
        assert now > 40 or not np.array_equal(flow_of(other), flow_of(env))
        np.testing.assert_equal(*(rest_of_the_day(e.fork(5)) for e in (env, other)))


@pytest.mark.parametrize("env_id", KINDS)
def test_a_day_that_is_known_stays(env_id):
    sampled = SAMPLED[env_id]
    fixed = FixedDemand(np.random.default_rng(0).integers(-3, 4, sampled.demand.shape))
    if env_id not in NETTED:
        fixed = FixedTrips(sampled.demand.log.of_days(np.datetime64("2024-01-01"), 2), 4, 60)
    for env in (make(sampled, foresight="perfect"), make(replace(sampled, demand=fixed))):
        env.reset(seed=0)
        env.step(env.action_space.sample())
        np.testing.assert_equal(rest_of_the_day(env.fork(1)), rest_of_the_day(env))


@pytest.mark.parametrize("env_id", KINDS)
def test_a_fork_needs_an_episode_and_a_whole_seed(env_id):
    env = make(SAMPLED[env_id])
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.fork(0)
    env.reset(seed=0)
    with pytest.raises(InputError, match="seed"):
        env.fork(-1)
    rest_of_the_day(env)
    assert np.array_equal(flow_of(env.fork(np.int64(1))), flow_of(env))


@pytest.mark.parametrize("foresight", ["forecast", "perfect"])
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_batch_forks_a_row_as_a_single_env_forks_itself(scenario, foresight):
    options = {"scenario": scenario, "foresight": foresight}
    envs, env = gymnasium.make_vec(scenario.env_id, 20, split="test", **options), make(**options)
    for seed in (0, 5):
        envs.reset(seed=seed), env.reset(seed=seed + 2)
        for _ in range(2):
            # A vector env does not keep a move that asked for more than there was.
            actions = envs.batch.action_for(-np.minimum(envs.batch.stock, 1))
            envs.step(actions), env.step(actions[2])
            forks = (envs.batch.fork(2, seed=7), env.fork(7))
            np.testing.assert_equal(*(present(fork) for fork in forks))
            np.testing.assert_equal(*(rest_of_the_day(fork) for fork in forks))
            assert envs.batch.fork(3, seed=7).batch.stock == envs.batch.stock[3]
