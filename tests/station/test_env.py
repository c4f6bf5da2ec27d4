from dataclasses import replace
from itertools import product

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.env_checker import check_env as sb3_check_env

from bikeenv import GeneratedDemand, OneStationEnv, Problem, Scenario, builtin_scenarios, solve
from brute_force import action_value, changed, feasible, optimal_loss, play, random_problems
from stations import ENV, recorded, small, wave, with_other_days_from

EXAMPLE = Problem(10, 5, [0, 1, -8, -4], [0, 2], [4, 1], [6, 3])
ACTIONS, FORESIGHTS = ["target", "move", "continuous"], ["forecast", "perfect", "none"]
MODES = [
    dict(zip(("reward", "action", "foresight"), mode, strict=True))
    for mode in product(["regret", "loss"], ACTIONS, FORESIGHTS)
]
every_mode = pytest.mark.parametrize("mode", MODES, ids=lambda mode: "-".join(mode.values()))


def episode(env, choose, **reset):
    """Observations, rewards and infos."""
    steps, ended = [(env.reset(**reset)[0], 0, None)], False
    while not ended:
        observation, reward, ended, truncated, info = env.step(choose())
        assert not truncated
        steps.append((observation, reward, info))
    observations, rewards, infos = zip(*steps, strict=True)
    return np.array(observations), rewards[1:], infos[1:]


def test_worked_example():
    env = gymnasium.make(ENV, scenario=EXAMPLE, action="move")
    _, rewards, infos = episode(env, lambda: 6, seed=0)
    assert rewards == (-4, -1)
    totals = {"episode_loss": 6, "optimal_loss": 1, "episode_cost": 6, "optimal_cost": 1}
    assert infos == (
        {"intervention": 0, "loss": 0, "regret": 4, "cost": 0, "stockouts": 0, "surplus": 0},
        {"intervention": 0, "loss": 6, "regret": 1, "cost": 6, "stockouts": 6, "surplus": 0}
        | totals,
    )
    assert {type(value) for value in infos[1].values()} == {int}


@pytest.mark.parametrize("action", ACTIONS)
def test_every_actions_regret_matches_brute_force(action):
    rng = np.random.default_rng(0)
    for problem in random_problems(120, min_visits=1):
        env, value = OneStationEnv(problem, action=action), action_value(problem)
        env.reset(seed=0)
        count = len(env.action_masks())
        choices = np.linspace(-1, 1, count)[:, None] if action == "continuous" else range(count)
        taken, plan = [], []
        for visit, epoch in enumerate(problem.visit_epochs.tolist()):
            stock = [problem.initial_stock, *play(problem, plan)[0]][epoch]
            values = {x: value(epoch, stock, x) for x in feasible(problem, visit)}
            moves = []
            for index, choice in enumerate(choices):
                env.reset()
                for earlier in taken:
                    env.step(earlier)
                cost, allowed = env.action_costs()[index], env.action_masks()[index]
                info = env.step(choice)[4]
                wish = index - max(problem.vehicle_capacities) - (action != "move") * stock
                assert info["intervention"] == np.clip(wish, min(values), max(values))
                assert allowed == (wish in values)
                assert cost == values[info["intervention"]]
                assert info["regret"] == cost - min(values.values())
                moves.append(info["intervention"])
            assert set(moves) == set(values)
            pick = rng.integers(count)
            taken.append(choices[pick])
            plan.append(moves[pick])


@every_mode
def test_regrets_add_up_and_the_oracle_has_none(mode):
    sources = [small(), recorded(), *random_problems(25)]
    for seed, source in enumerate(sources * 2 + sources[:2] * 15):
        env = OneStationEnv(source, **mode)
        env.action_space.seed(seed)
        observations, rewards, infos = episode(env, env.action_space.sample, seed=seed)
        problem, last = env.problem, infos[-1]
        assert all(row in env.observation_space for row in observations)
        assert last["episode_loss"] == sum(play(problem, [i["intervention"] for i in infos])[1])
        assert last["optimal_loss"] == optimal_loss(problem)
        assert sum(i["regret"] for i in infos) == last["episode_loss"] - last["optimal_loss"]
        assert list(rewards) == [-info[mode["reward"]] for info in infos]

        infos = episode(env, env.oracle_action, seed=seed)[2]
        assert [info["regret"] for info in infos] == [0] * len(infos)
        assert infos[-1]["episode_loss"] == last["optimal_loss"]
        plan = [info["intervention"] for info in infos][: len(problem.visit_epochs)]
        assert plan == solve(problem).interventions.tolist()


@every_mode
@pytest.mark.filterwarnings("error")
def test_checkers_pass(mode):
    for scenario in ("caltrain", recorded()):
        check_env(gymnasium.make(ENV, scenario=scenario, **mode).unwrapped, skip_render_check=True)
        sb3_check_env(gymnasium.make(ENV, scenario=scenario, **mode))


@pytest.mark.parametrize("scenario", [*builtin_scenarios(), small(demand=GeneratedDemand(wave, 8))])
def test_a_seed_repeats_and_another_differs(scenario):
    def problems(seed):
        env = OneStationEnv(scenario)
        return [(env.reset(seed=None if i else seed), env.problem)[1] for i in range(4)]

    assert problems(3) == problems(3)
    assert len({*problems(3), *problems(4), *problems(None)}) == 12


@pytest.mark.slow
def test_it_runs_in_subprocesses():
    options = {"vectorization_mode": "async", "vector_kwargs": {"context": "spawn"}}
    remote, local = gymnasium.make_vec(f"bikeenv:{ENV}", 2, **options), gymnasium.make_vec(ENV, 2)
    try:
        assert np.array_equal(remote.reset(seed=5)[0], local.reset(seed=5)[0])
        for _ in range(7):
            assert np.array_equal(*(env.step(np.array([25, 40]))[1] for env in (remote, local)))
    finally:
        remote.close()


@pytest.mark.parametrize("foresight", FORESIGHTS)
def test_only_perfect_foresight_sees_future_flow(foresight):
    rng, differs = np.random.default_rng(0), []
    for scenario, seed in product([small(), recorded(), "commuter"], range(5)):
        env = OneStationEnv(scenario, foresight=foresight)
        env.reset(seed=seed)
        problem = env.problem
        seen = episode(env, lambda: 7, options={"problem": problem})[0]
        for visit, epoch in enumerate(problem.visit_epochs):
            flow = problem.net_flow.copy()
            flow[epoch:] += rng.choice([-3, 3], len(flow) - epoch)
            other = episode(env, lambda: 7, options={"problem": changed(problem, net_flow=flow)})[0]
            differs.append(not np.array_equal(seen[: visit + 1], other[: visit + 1]))
    assert set(differs) == {foresight == "perfect"}


@pytest.mark.parametrize("foresight", ["forecast", "none"])
def test_a_fixed_problem_does_not_leak_through_its_forecast(foresight):
    envs = (OneStationEnv(changed(EXAMPLE, net_flow=[d] * 4), foresight=foresight) for d in (3, -3))
    assert np.array_equal(*(env.reset(seed=0)[0] for env in envs))


def test_a_forecast_uses_earlier_days_only():
    def first_observation(scenario, day):
        env = OneStationEnv(scenario, split="test")
        return env.reset(seed=0, options={"day": day})[0]  # Nothing happens before the first visit.

    scenarios = (recorded(), with_other_days_from("2023-03-01"))
    assert np.array_equal(*(first_observation(s, 2) for s in scenarios))
    assert not np.array_equal(*(first_observation(s, 3) for s in scenarios))


def test_observation_by_hand():
    env = OneStationEnv(EXAMPLE, foresight="perfect")
    seen = dict(zip(env.batch.feature_names, env.reset()[0] * 10, strict=True))
    expected = {"stock": 5, "capacity": 10, "load_0": 4, "room_0": 2, "load_1": 1, "room_1": 2}
    expected |= {"lowest_0": 0, "highest_0": 1, "final_0": 1, "lowest_1": -12, "highest_1": -8}
    assert {name: seen[name] for name in expected} == pytest.approx(expected, abs=1e-4)


def test_a_smaller_problem_plays_within_a_scenario():
    env = OneStationEnv("commuter")
    for problem in random_problems(60):
        infos = episode(env, env.oracle_action, options={"problem": problem})[2]
        assert env.problem == problem
        assert len(infos) == max(1, len(problem.visit_epochs))
        assert infos[-1]["episode_loss"] == optimal_loss(problem)
    assert len(episode(env, env.oracle_action)[2]) == 5
    with pytest.raises(ValueError, match="capacity is 26.*allow 25"):
        env.reset(options={"problem": changed(EXAMPLE, capacity=26)})


@pytest.mark.parametrize(
    ("mode", "action"),
    [("target", bad) for bad in (-1, 999, 1.5, "3", None, [1, 2], True, np.nan)]
    + [("continuous", bad) for bad in ([np.nan], [np.inf], "x", [0.1, 0.2], None)],
)
def test_a_malformed_action_is_refused(mode, action):
    env = OneStationEnv(small(), action=mode)
    env.reset(seed=0)
    with pytest.raises(ValueError, match="action: must be"):
        env.step(action)
    assert env.batch.visit[0] == 0


def test_stepping_outside_an_episode_is_refused():
    env = OneStationEnv(EXAMPLE)
    with pytest.raises(gymnasium.error.ResetNeeded, match="no episode yet"):
        env.step(0)
    episode(env, env.oracle_action)
    with pytest.raises(gymnasium.error.ResetNeeded, match="has ended"):
        env.step(0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reward": "regrets"}, "Did you mean 'regret'"),
        ({"scenario": "comuter"}, "Did you mean 'commuter'"),
        ({"lookahead": 0}, "lookahead"),
        ({"render_mode": "human"}, "render_mode"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        OneStationEnv(**options)


def test_rendering():
    scenario = replace(Scenario.from_problem(EXAMPLE), epoch_minutes=60)
    env = gymnasium.make(ENV, scenario=scenario, action="move", render_mode="ansi")
    episode(env, lambda: 6)
    lines = [line.split() for line in env.render().splitlines()]
    assert lines[-2] == ["02:00", "1", "of", "3", "|", "6", "+0", "6", "|", "10", "+1", "1"]
    assert lines[-1] == ["end", "|", "0", "6", "|", "0", "1"]

    env = gymnasium.make(ENV, render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    env.step(30)
    assert (before.dtype, before.shape[2]) == (np.uint8, 3)
    assert not np.array_equal(before, env.render())


def test_reset_takes_the_first_stock_and_the_loads():
    env = OneStationEnv(small())
    env.reset(seed=1)
    drawn = env.problem
    env.reset(seed=1, options={"initial_stock": 5, "vehicle_loads": [0, None, 4]})
    loads = [0, drawn.vehicle_loads[1], 4]
    assert env.problem == changed(drawn, initial_stock=5, vehicle_loads=loads)
    env.reset(seed=1)
    assert env.problem == drawn
    envs = gymnasium.make_vec(ENV, 2, scenario=small())
    envs.reset(seed=1, options={"initial_stock": [None, 2], "vehicle_loads": [None, [1, 1, 1]]})
    assert envs.batch.problem(0) == drawn
    assert (envs.batch.problem(1).initial_stock, envs.batch.loads[1].tolist()) == (2, [1, 1, 1])
    for options, message in (
        ({"initial_stock": 6}, "initial_stock: must be from 0 to 5"),
        ({"vehicle_loads": [0, 3, 0]}, r"vehicle_loads\[1\]: must be from 0 to 2"),
        ({"vehicle_loads": [1]}, "a list of 3"),
        ({"initial_stock": 1, "problem": drawn}, "brings its own"),
    ):
        with pytest.raises(ValueError, match=message):
            env.reset(options=options)
