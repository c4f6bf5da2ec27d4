"""The turn-based env, under PettingZoo's own tests."""

import numpy as np
import pytest
from pettingzoo.test import api_test, seed_test

from bikeenv import DispatchEnv
from bikeenv.multi_agent import DispatchAECEnv, RidersAECEnv
from networks import small_dispatch, small_riders


@pytest.mark.filterwarnings("ignore:Action space for each agent", "ignore:.*unknown option")
@pytest.mark.parametrize(
    ("env", "city"), [(DispatchAECEnv, small_dispatch), (RidersAECEnv, small_riders)]
)
def test_pettingzoos_own_tests_pass(env, city):
    api_test(env(city(), render_mode="ansi"))
    seed_test(lambda: env(city()))


def test_the_vans_play_the_single_envs_day_and_share_its_rewards():
    vans, single = DispatchAECEnv(small_dispatch()), DispatchEnv(small_dispatch())
    vans.reset(seed=4)
    expected, returns = single.reset(seed=4)[0], dict.fromkeys(vans.possible_agents, 0)
    for agent in vans.agent_iter():
        seen, reward, ended, _, info = vans.last()
        returns[agent] += reward
        if ended:
            vans.step(None)
            continue
        assert agent == f"van_{single.batch.vehicle[0]}"
        assert all(vans.observe(van) in vans.observation_space(van) for van in vans.agents)
        np.testing.assert_equal(seen["observation"], expected)
        np.testing.assert_equal(np.concatenate(seen["action_mask"]), single.action_masks())
        vans.step(action := vans.action_space(agent).sample(seen["action_mask"]))
        expected, *_, last = single.step(action)
    assert set(returns.values()) == {-last["episode_cost"]} and last["episode_cost"] > 0
    assert info["loading_regret"] == last["loading_regret"]


def test_the_state_has_the_stocks_the_vans_and_the_minute():
    env = DispatchAECEnv("town-dispatch")
    env.reset(seed=0)
    for _ in env.agent_iter():
        assert env.state() in env.state_space and env.state()[-1] == env.batch.minute[0]
        assert env.state()[:8].tolist() == env.batch.stocks[0].tolist()
        env.step(None if env.last()[2] else [0, 3])
