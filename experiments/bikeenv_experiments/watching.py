"""One held-out episode, visit by visit."""

import io
import os
from pathlib import Path
from typing import Any

from bikeenv import InputError, OneStationEnv, load_scenario
from bikeenv.errors import check_choice
from bikeenv.inputs.checks import whole_number
from bikeenv.inputs.files import refuse_existing, write_atomically
from bikeenv.scenarios.formats import ScenarioLike
from bikeenv_agents import Policy, load_agent, make_policy, pretrained_agents
from bikeenv_agents.evaluation import EpisodeSet
from bikeenv_agents.policy import derive_seed
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.registry import LEARNERS, POLICIES, is_learner, names_a_class
from bikeenv_experiments.config.settings import MAX_EPISODES, Evaluation
from bikeenv_experiments.running import own_scenarios


@kept_random_state()
def watch(
    policy: Policy | str | os.PathLike[str],
    scenario: ScenarioLike | None = None,
    *,
    episode: int = 0,
    gif: str | os.PathLike[str] | None = None,
) -> list[str]:
    """The episode as text, before the first visit and after each. `gif` also saves an animation.

    Args:
        policy: a Policy, a policy's name, a pretrained agent's name or a saved agent's folder.
        scenario: by default a saved agent's own, and otherwise caltrain.
        episode: its number, as in episodes.csv. A random policy draws other moves here.
    """
    episode = whole_number("episode", episode, 0, MAX_EPISODES)
    if gif is not None:
        check_choice("gif", Path(gif).suffix.lower(), [".gif"])
        refuse_existing(Path(gif))
    entry: dict[str, Any] = {"source": "caltrain" if scenario is None else scenario}
    others = [*LEARNERS, *pretrained_agents()]
    named = isinstance(policy, str) and names_a_class("policy", policy, POLICIES, others)
    if isinstance(policy, str) and (named or (policy in LEARNERS and not Path(policy).exists())):
        if is_learner(policy):
            raise InputError(f"{policy} has to be trained first. Then give its model's folder.")
        policy = make_policy(policy)
    elif not isinstance(policy, Policy):
        entry = own_scenarios(policy)[0] if scenario is None else entry
        policy = load_agent(policy)
    held_out = Evaluation(**entry.get("evaluation", {}))
    station = load_scenario(entry["source"])
    episodes = EpisodeSet(station, held_out.episodes, held_out.split, held_out.seed)
    env = OneStationEnv(episodes.scenario, split=episodes.split, **policy.env_options)
    policy.seed(derive_seed("act", 0))
    observation, ended = env.reset(**episodes.reset_arguments(episode))[0], False
    texts, pictures = [], []
    while True:
        env.render_mode = "ansi"
        texts.append(env.render())
        if gif is not None:
            env.render_mode = "rgb_array"
            pictures.append(env.render())
        if ended:
            break
        observation, _, ended, *_ = env.step(policy(observation, env))
    if gif is not None:
        write_atomically(Path(gif), _animation(pictures))
    return texts


def _animation(pictures: list[Any]) -> bytes:
    from PIL import Image

    first, *rest = map(Image.fromarray, pictures)
    buffer, durations = io.BytesIO(), [900] * len(rest) + [3000]
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return buffer.getvalue()
