"""Pickles of envs in mid-episode and of planners that have played, and what each does next.

tests/stored holds them as each release wrote them: `python pickles.py FILE`, with that release.
"""

import gzip
import pickle
import sys
from pathlib import Path

import gymnasium
import numpy as np

import bikeenv
from bikeenv_agents import make_policy

STORED = Path(__file__).parent.parent / "stored"
STATION, NETWORK, DISPATCH = (f"bikeenv/{n}-v0" for n in ("OneStation", "Network", "Dispatch"))
SCENARIOS = {
    STATION: ["commuter", STORED / "run-1/scenarios/recorded.yaml"],
    NETWORK: ["town", STORED / "run-2/scenarios/network.yaml"],
    DISPATCH: ["town", STORED / "run-2/scenarios/network.yaml"],
}
PLANNERS = {
    STATION: ["oracle", "random", "half-full", "forecast", "sampling", "sdp", "adaptive"],
    NETWORK: ["forecast", "sampling", "one-station"],
    DISPATCH: ["half-full", "greedy", "beam", "clairvoyant"],
}
SETTINGS = {"sampling": {"days": 4}, "clairvoyant": {"trials": 50}}


def steps_of(env, count):
    """The rewards, ends and observations of some steps, across the end of an episode."""
    steps, single = [], isinstance(env, gymnasium.Env)
    for step in range(count):
        actions = env.unwrapped.batch.action_for(step * 5 % 9 - 4)
        seen, reward, ended, *_ = env.step(actions[0] if single else actions)
        seen = seen["vehicle"] if isinstance(seen, dict) else seen[..., :12]
        steps.append(np.concatenate([reward, ended, seen], None))
        if single and ended:
            env.reset()
    return np.array(steps, np.float32)


def actions_of(planner, env_id, scenario, seed):
    env, actions = gymnasium.make(env_id, scenario=scenario, split="test"), []
    seen, ended = env.reset(seed=seed)[0], False
    while not ended:
        actions.append(np.asarray(planner(seen, env)).tolist())
        seen, _, ended, *_ = env.step(actions[-1])
    return actions


def envs(env_id):
    sampled, recorded = map(bikeenv.load_scenario, SCENARIOS[env_id])
    options = {"reward": "loss"} | (
        {} if env_id == DISPATCH else {"action": "move", "lookahead": 3}
    )
    for name, env in {
        "sampled": gymnasium.make(env_id, scenario=sampled),
        "recorded": gymnasium.make(env_id, scenario=recorded, split="test", **options),
        "perfect": gymnasium.make(env_id, scenario=sampled, foresight="perfect"),
        "vector": gymnasium.make_vec(env_id, 2, scenario=recorded, split="test"),
    }.items():
        env.reset(seed=1)
        steps_of(env, 2)
        yield f"{env_id} {name}", (pickle.dumps(env), steps_of(env, 60))


def planners(env_id):
    sampled, recorded = map(bikeenv.load_scenario, SCENARIOS[env_id])
    for name in PLANNERS[env_id]:
        # The releases could not pickle `adaptive` once it had played recorded days.
        scenario = sampled if name == "adaptive" else recorded
        try:
            planner = make_policy(name, **SETTINGS.get(name, {}))
        except bikeenv.InputError:  # A later release brought it.
            continue
        planner.seed(0)
        actions_of(planner, env_id, scenario, 0)
        both = pickle.dumps((planner, scenario))
        yield f"{env_id} {name}", (both, actions_of(planner, env_id, scenario, 1))


if __name__ == "__main__":
    known = [env_id for env_id in SCENARIOS if env_id in gymnasium.registry]
    found = {f.__name__: dict(p for env_id in known for p in f(env_id)) for f in (envs, planners)}
    Path(sys.argv[1]).write_bytes(gzip.compress(pickle.dumps(found), mtime=0))
