"""What a release offers and what it plays, as plain data.

tests/stored holds these functions' results at each release. Print them with `python surface.py`.
"""

import hashlib
import inspect
import json
from importlib import import_module
from itertools import product
from pathlib import Path

import gymnasium
import numpy as np
import typer

from bikeenv import load_scenario
from bikeenv_agents import load_agent, make_policy, pretrained_agents
from bikeenv_experiments.cli import app

STORED = Path(__file__).parent.parent / "stored"
# What an env's `batch` offers is public too, although its class may not be.
BATCHES = ("bikeenv/OneStation-v0", "bikeenv/Network-v0", "bikeenv/Dispatch-v0")
PACKAGES = ("bikeenv", "bikeenv.planning", "bikeenv.reference", "bikeenv.trips")
PACKAGES += ("bikeenv_agents", "bikeenv_agents.pointer", "bikeenv_experiments")
NAMED_ELSEWHERE = (
    "bikeenv.env:OneStationEnv",
    "bikeenv.vector:OneStationVectorEnv",
    "bikeenv_agents.vec_env:OneStationVecEnv",
    "bikeenv.env:NetworkEnv",
    "bikeenv.vector:NetworkVectorEnv",
    "bikeenv_agents.vec_env:NetworkVecEnv",
    "bikeenv.env:DispatchEnv",
    "bikeenv.vector:DispatchVectorEnv",
    "bikeenv_agents.vec_env:DispatchVecEnv",
    "bikeenv.multi_agent:DispatchAECEnv",
)


def resolve(path):
    module, _, names = path.partition(":")
    found = import_module(module)
    for name in names.split("."):
        found = getattr(found, name)
    return found


def parameters(function):
    """Each one's name, kind and default; None for what is not called."""
    if not callable(function) or function is resolve("bikeenv:InputError"):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default).split(" at 0x")[0]]
        for p in inspect.signature(function).parameters.values()
    ]


def names():
    paths = [f"{package}:{name}" for package in PACKAGES for name in import_module(package).__all__]
    for path in list(paths):
        if isinstance(found := resolve(path), type):
            own = [base for base in found.__mro__ if base.__module__.startswith("bikeenv")]
            paths += sorted({f"{path}.{n}" for base in own for n in vars(base) if n[0] != "_"})
    return {path: parameters(resolve(path)) for path in [*paths, *NAMED_ELSEWHERE]}


def batches():
    views = {env_id: gymnasium.make(env_id).unwrapped.batch for env_id in BATCHES}
    return {env_id: [n for n in dir(view) if n[0] != "_"] for env_id, view in views.items()}


def commands():
    """For each command, whether each flag takes a value; an argument goes by its position."""
    return {
        name: {
            flag if flag.startswith("-") else f"argument {i}": not getattr(option, "is_flag", False)
            for i, option in enumerate(command.params)
            for flag in option.opts
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def episode_digest(scenario, steps=40, **options):
    """Of all that 16 envs return over so many seeded steps."""
    source = STORED / scenario if scenario.endswith(".yaml") else scenario
    env = gymnasium.make_vec(load_scenario(source).env_id, 16, scenario=source, **options)
    digest, rng = hashlib.sha256(), np.random.default_rng(0)
    env.reset(seed=5)
    for _ in range(steps):
        actions = env.unwrapped.batch.action_for(rng.integers(-9, 10, 16))
        seen, rewards, ended, _, info = env.step(actions)
        outcomes = [info.get(key, ()) for key in ("intervention", "loss", "regret", "optimal_loss")]
        answers = (env.action_costs(), env.action_masks(), env.oracle_action())
        # The forecast's features are sums of floats, whose last bits depend on the processor.
        for array in (seen[:, :4], rewards, ended, *outcomes, *answers):
            digest.update(np.asarray(array).tobytes())
    return digest.hexdigest()[:16]


def observations():
    """Of a network's third step, in full. These are compared with a tolerance."""
    found = {}
    for foresight in ("forecast", "perfect", "none"):
        options = {"scenario": STORED / "run-2/scenarios/network.yaml", "lookahead": 3}
        env = gymnasium.make("bikeenv/Network-v0", foresight=foresight, **options)
        env.reset(seed=0, options={"day": 9})
        found[foresight] = [env.step(action)[0] for action in (3, 9, 6)][-1].tolist()
    return found


def episodes():
    scenarios = ["town", "san-francisco"]
    scenarios += [f"scenarios-2/{name}.yaml" for name in ("sampled", "priced", "problem")]
    scenarios += [f"run-2/scenarios/{name}.yaml" for name in ("network", "priced")]
    modes = zip(("target", "move", "continuous"), ("forecast", "perfect", "none"), strict=True)
    rewarded = zip(modes, ("regret", "loss", "cost"), strict=True)
    cases = [
        {"scenario": scenario, "action": action, "foresight": foresight, "reward": reward}
        for scenario, ((action, foresight), reward) in product(scenarios, rewarded)
    ]
    cases += [{"scenario": name, "steps": 130} for name in scenarios[:2]]
    return {json.dumps(case): episode_digest(**case) for case in cases}


def dispatch_episode(scenario, **options):
    """A digest of all that is whole in 4 envs' seeded steps, and each feature's weighted mean."""
    source = STORED / scenario if scenario.endswith(".yaml") else scenario
    env = gymnasium.make_vec("bikeenv/Dispatch-v0", 4, scenario=source, **options)
    digest, rng, features = hashlib.sha256(), np.random.default_rng(0), []
    env.reset(seed=5)
    for _ in range(150):
        seen, rewards, ended, _, info = env.step(rng.integers(env.action_space.high + 1))
        batch = env.batch
        state = (batch.stocks, batch.loads, batch.arrivals, batch.booked_minutes, batch.limits)
        outcomes = [info[key] for key in sorted(info)]
        for array in (rewards, ended, env.action_masks(), *state, *outcomes):
            digest.update(np.asarray(array).tobytes())
        parts = (part.reshape(-1, part.shape[-1]) for part in seen.values())
        features.append(np.concatenate([rng.random(len(p)) @ p / len(p) for p in parts]))
    return [digest.hexdigest()[:16], np.mean(features, axis=0).round(7).tolist()]


def dispatch_episodes():
    scenarios = ["town-dispatch", "san-francisco-2014-dispatch", "town", "scenarios-3/vans.yaml"]
    modes = zip(("forecast", "perfect", "none"), ("cost", "loss", "cost"), strict=True)
    cases = [
        {"scenario": scenario, "foresight": foresight, "reward": reward}
        for scenario, (foresight, reward) in product(scenarios, modes)
    ]
    return {json.dumps(case): dispatch_episode(**case) for case in cases}


def actions_of(name, scenario):
    """Of a planner or a pretrained agent, in one test episode."""
    policy = load_agent(name) if name in pretrained_agents() else make_policy(name)
    env_id, actions = load_scenario(scenario).env_id, []
    env = gymnasium.make(env_id, scenario=scenario, split="test", **policy.env_options)
    policy.seed(0)
    seen, ended = env.reset(seed=3)[0], False
    while not ended:
        actions.append(np.asarray(policy(seen, env)).tolist())
        seen, _, ended, *_ = env.step(actions[-1])
    return actions


def actions():
    dispatch = ("random", "half-full", "greedy", "beam", "general-dispatch")
    cases = [
        *product(dispatch, ("town-dispatch", "san-francisco-2014-dispatch")),
        ("clairvoyant", "town-dispatch"),
        *product(("forecast", "sampling", "one-station"), ["town"]),
        ("network-hindsight", "san-francisco"),
        *product(("forecast", "sampling", "sdp", "adaptive"), ["caltrain-2014"]),
        *product(("general", "bay-area-hindsight"), ["caltrain-2014"]),
        ("caltrain-hindsight", "caltrain"),
        *product(("commuter-hindsight", "commuter-perfect", "commuter-ppo"), ["commuter"]),
    ]
    return {" ".join(case): actions_of(*case) for case in cases}


if __name__ == "__main__":
    parts = []
    for part in (names, batches, commands, observations, episodes, dispatch_episodes, actions):
        lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part().items()]
        parts.append(f' "{part.__name__}": {{\n' + ",\n".join(lines) + "\n }")
    print("{\n" + ",\n".join(parts) + "\n}")
