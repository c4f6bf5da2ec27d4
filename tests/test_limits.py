"""What lies just within a stated limit can be played."""

import numpy as np
import pytest

from bikeenv import (
    DispatchEnv,
    FixedDemand,
    NetworkEnv,
    NetworkScenario,
    NetworkVectorEnv,
    OneStationEnv,
    PoissonDemand,
    Scenario,
)
from stations import small

pytestmark = pytest.mark.slow


def lost(env):
    env.reset(seed=0)
    while not (step := env.step(env.batch.action_for(0)[0]))[2]:
        pass
    return step[4]["episode_loss"]


def test_the_largest_generated_city(tmp_path):
    (tmp_path / "c.yaml").write_text("generate: {seed: 0, stations: 10000, vehicles: 500}")
    env = DispatchEnv(tmp_path / "c.yaml")
    env.reset(seed=0)
    assert env.step([0, 9999])[0]["stations"].shape[0] == 10_000
    assert np.abs(env.problem.net_flow).sum() > 100_000


def test_the_largest_network():
    demand = PoissonDemand(np.full((20_000, 4), 50), np.zeros((20_000, 4)), 0.3)
    assert lost(NetworkEnv(NetworkScenario("wide", [9] * 20_000, demand, [5], [1], [0], [0]))) > 0


def test_counts_that_are_too_large_for_a_table_are_still_poisson():
    demand = PoissonDemand(np.zeros((2, 3)), [[10_000, 10_000, 500], [0, 0, 2]])
    envs = NetworkVectorEnv(400, NetworkScenario("busy", [9, 9], demand))
    envs.reset(seed=0)
    flows = np.array([envs.batch.problem(env).net_flow for env in range(400)])
    np.testing.assert_allclose(flows.mean(axis=0), demand.returns, rtol=0.1)
    np.testing.assert_allclose(flows.var(axis=0), demand.returns, rtol=0.25)


def test_the_largest_station_van_rate_and_horizon():
    busy = PoissonDemand([10_000] * 96, [0] * 96, 0.3)
    assert lost(OneStationEnv(Scenario("big", 100_000, busy, [0], [100_000], [0], 0))) > 100_000
    long = FixedDemand(np.full(10**7, -1))
    assert lost(OneStationEnv(small(demand=long, initial_stock=0))) == 10**7
