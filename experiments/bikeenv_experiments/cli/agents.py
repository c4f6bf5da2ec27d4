"""The commands that put one policy to work: `evaluate` and `watch`."""

import sys
import time
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bikeenv_experiments.cli.experiments import Report, Scenario, show_results
from bikeenv_experiments.cli.terminal import say

ANY_POLICY = (
    "A policy's name or import path, a pretrained agent, a folder in a run's models/, or a "
    "model.zip of Stable-Baselines3. A zip is unpickled, which can run code, so name only one "
    "that you trust."
)
Policy = Annotated[str, Argument(help=ANY_POLICY)]
Foresight = Annotated[
    str | None,
    Option(metavar="NAME", help="Say what a model.zip saw in training: forecast, perfect or none."),
]
VecNormalize = Annotated[
    Path | None,
    Option(metavar="FILE", help="Scale a model.zip's observations with this VecNormalize file."),
]
Action = Annotated[
    str | None,
    Option(metavar="NAME", help="Say how a model.zip acted: target, move or continuous."),
]
Lookahead = Annotated[
    int | None, Option(metavar="N", help="Say how many visits a model.zip saw in training.")
]
EnvWrapper = Annotated[
    str | None,
    Option(metavar="MODULE:NAME", help="Wrap the Gymnasium env with this class or function."),
]
VecEnvWrapper = Annotated[
    str | None,
    Option(metavar="MODULE:NAME", help="Wrap Stable-Baselines3's VecEnv with this one."),
]


def model_options(
    policy: str | None, foresight: str | None, statistics: Path | None, **env: Any
) -> Any:
    from bikeenv_agents.storage import is_sb3_model

    if is_sb3_model(policy) and Path(str(policy)).is_file():
        say(f"note: {policy} is unpickled, as Stable-Baselines3 does with every model.", err=True)
    env = {
        key: value for key, value in {"foresight": foresight, **env}.items() if value is not None
    }
    return {"env": env, "vec_normalize": statistics}


def evaluate(
    agent: Policy,
    scenario: Scenario = None,
    episodes: Annotated[int | None, Option(metavar="N", help="Play this many episodes.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Draw them from this seed.")] = None,
    split: Annotated[
        str | None, Option(metavar="NAME", help="Play the train, validation or test days.")
    ] = None,
    out: Report = None,
    foresight: Foresight = None,
    vec_normalize: VecNormalize = None,
    action: Action = None,
    lookahead: Lookahead = None,
    env_wrapper: EnvWrapper = None,
    vec_env_wrapper: VecEnvWrapper = None,
    fresh: Annotated[bool, Option("--fresh", help="Reuse no result that --out holds.")] = False,
) -> None:
    """Play a policy beside the oracle and the best planner.

    An agent from a run plays that run's test episodes, unless you give a scenario.
    """
    import bikeenv_experiments as experiments

    options: dict[str, Any] = {"episodes": episodes, "seed": seed, "split": split}
    options |= model_options(agent, foresight, vec_normalize, action=action, lookahead=lookahead)
    options |= {"env_wrapper": env_wrapper, "vec_env_wrapper": vec_env_wrapper}
    try:
        results = experiments.evaluate(agent, scenario, out, fresh=fresh, **options)
    except experiments.JobsFailedError as error:
        sys.exit(f"error: {error}")
    if results.description:
        say(results.description)
    show_results(results)


def watch(
    policy: Policy,
    scenario: Scenario = None,
    episode: Annotated[int, Option(metavar="N", help="Show this episode of episodes.csv.")] = 0,
    gif: Annotated[Path | None, Option(metavar="FILE", help="Save an animation.")] = None,
    foresight: Foresight = None,
    vec_normalize: VecNormalize = None,
    action: Action = None,
    lookahead: Lookahead = None,
    env_wrapper: EnvWrapper = None,
    vec_env_wrapper: VecEnvWrapper = None,
) -> None:
    """Show how a policy plays one test episode, beside the oracle where there is one."""
    from bikeenv_experiments import watching

    options = model_options(policy, foresight, vec_normalize, action=action, lookahead=lookahead)
    options |= {"env_wrapper": env_wrapper, "vec_env_wrapper": vec_env_wrapper}
    *earlier, last = watching.watch(policy, scenario, episode=episode, gif=gif, **options)
    if sys.stdout.isatty() and not gif:
        from rich.live import Live
        from rich.text import Text

        with Live(transient=True) as live:
            for frame in earlier:
                live.update(Text(frame), refresh=True)
                time.sleep(min(0.8, 10 / len(earlier)))
    for line in last.splitlines() + [f"Wrote {gif}."] * bool(gif):
        say(line)
