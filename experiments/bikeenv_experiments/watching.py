"""One held-out episode, visit by visit."""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bikeenv import load_scenario
from bikeenv.env import make_env
from bikeenv.episodes.batch import engine_of
from bikeenv.errors import check_choice
from bikeenv.inputs.checks import whole_number
from bikeenv.inputs.files import refuse_existing, write_atomically
from bikeenv.kinds import picture, render
from bikeenv.loading import AnyScenarioLike
from bikeenv_agents.any_agent import AgentLike, describe_agent
from bikeenv_agents.evaluation import EpisodeSet, steps_of
from bikeenv_agents.policy import derive_seed
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.wrapping import WrapperLike
from bikeenv_experiments.config.settings import MAX_EPISODES, Evaluation
from bikeenv_experiments.jobs.own_scenarios import own_scenarios

_MAX_FRAMES = 120


@kept_random_state()
def watch(
    policy: AgentLike,
    scenario: AnyScenarioLike | None = None,
    *,
    episode: int = 0,
    gif: str | os.PathLike[str] | None = None,
    env: Mapping[str, Any] | None = None,
    vec_normalize: str | os.PathLike[str] | None = None,
    env_wrapper: WrapperLike | None = None,
    vec_env_wrapper: WrapperLike | None = None,
) -> list[str]:
    """The episode as text, before the first visit and after each. `gif` also saves an animation.

    Args:
        policy: anything that `evaluate` takes, with `env`, `vec_normalize` and wrappers as there.
        scenario: by default a saved agent's own, and otherwise caltrain.
        episode: its number, as in episodes.csv. A random policy draws other moves here.
    """
    episode = whole_number("episode", episode, 0, MAX_EPISODES)
    if gif is not None:
        check_choice("gif", Path(gif).suffix.lower(), [".gif"])
        refuse_existing(Path(gif))
    wrappers = {"env_wrapper": env_wrapper, "vec_env_wrapper": vec_env_wrapper}
    agent = describe_agent(policy, None, env=env, vec_normalize=vec_normalize, **wrappers)
    entry: Any = own_scenarios(agent)[0] if scenario is None else {"source": scenario}
    source, held_out = load_scenario(entry["source"]), Evaluation(**entry.get("evaluation", {}))
    policy = agent.policy(source)
    episodes = EpisodeSet(source, held_out.episodes, held_out.split, held_out.seed)
    played = make_env(source, split=episodes.split, **policy.env_options)
    policy.seed(derive_seed("act", 0))
    start = episodes.reset_arguments(episode)
    actions = [step.action for step in steps_of(policy, played, [start])]
    played.reset(**start)
    batch: Any = played.batch
    texts, moments = [render(batch, 0, "ansi")], {}
    for action in actions:
        # The visits of one epoch show the same moment.
        if gif is not None and (now := int(batch.epoch[0])) not in moments:
            moments[now] = engine_of(batch).history(0)
        played.step(action)
        texts.append(render(batch, 0, "ansi"))
    if gif is not None:
        earlier, last = list(moments.values()), engine_of(batch).history(0)
        shown = [*earlier[:: 1 + len(earlier) // _MAX_FRAMES], last]
        write_atomically(Path(gif), _animation([picture(source, moment) for moment in shown]))
    return texts


def _animation(pictures: list[Any]) -> bytes:
    from PIL import Image

    first, *rest = map(Image.fromarray, pictures)
    buffer, durations = io.BytesIO(), [min(900, 12_000 // len(pictures))] * len(rest) + [3000]
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return buffer.getvalue()
