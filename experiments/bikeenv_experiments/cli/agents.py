"""The commands that put one policy to work: `evaluate` and `watch`."""

import sys
import time
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bikeenv_experiments.cli.experiments import Audited, Report, Scenario, show_results
from bikeenv_experiments.cli.terminal import say

ANY_POLICY = (
    "A policy's name, the MODULE:NAME of your own class, function or model, a pretrained agent, a "
    "folder in a run's models/, or a model.zip of Stable-Baselines3. A zip is unpickled, which can "
    "run code, so name only one that you trust."
)
Policy = Annotated[str, Argument(help=ANY_POLICY)]
_ENV_FLAGS = {
    "foresight": (str, "NAME", "Say what a model saw in training: forecast, perfect or none."),
    "action": (str, "NAME", "Say how a model acted: target, move or continuous."),
    "lookahead": (int, "N", "Say how many visits a model saw in training."),
}
_AGENT_FLAGS = _ENV_FLAGS | {
    "vec_normalize": (Path, "FILE", "Scale a model's observations with this VecNormalize file."),
    "env_wrapper": (str, "MODULE:NAME", "Wrap the Gymnasium env with this class or function."),
    "vec_env_wrapper": (str, "MODULE:NAME", "Wrap Stable-Baselines3's VecEnv with this one."),
}


def with_agent_flags(command: Any) -> Any:
    """Gives a command the flags that describe an agent, as its `**flags`."""
    *parameters, _ = signature(command).parameters.values()
    for name, (kind, metavar, text) in _AGENT_FLAGS.items():
        flag = command.__annotations__[name] = Annotated[
            kind | None, Option(metavar=metavar, help=text)
        ]
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=flag))
    command.__signature__ = Signature(parameters)
    return command


def described(given: str | None, flags: dict[str, Any]) -> Any:
    from bikeenv_agents.any_agent import describe_agent

    if given is None:
        return None
    env = {key: value for key in _ENV_FLAGS if (value := flags.pop(key)) is not None}
    agent = describe_agent(given, env=env, **flags)
    if agent.form == "zip" and agent.source.is_file():
        say(f"note: {given} is unpickled, as Stable-Baselines3 does with every model.", err=True)
    return agent


@with_agent_flags
def evaluate(
    agent: Policy,
    scenario: Scenario = None,
    episodes: Annotated[int | None, Option(metavar="N", help="Play this many episodes.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Draw them from this seed.")] = None,
    split: Annotated[
        str | None, Option(metavar="NAME", help="Play the train, validation or test days.")
    ] = None,
    out: Report = None,
    fresh: Annotated[bool, Option("--fresh", help="Reuse no result that --out holds.")] = False,
    audit: Audited = False,
    **flags: Any,
) -> None:
    """Play a policy beside the oracle and the best planner.

    An agent from a run plays that run's test episodes, unless you give a scenario.
    """
    import bikeenv_experiments as experiments

    options: dict[str, Any] = {"episodes": episodes, "seed": seed, "split": split, "audit": audit}
    results = experiments.evaluate(described(agent, flags), scenario, out, fresh=fresh, **options)
    if results.description:
        say(results.description)
    show_results(results)


@with_agent_flags
def watch(
    policy: Policy,
    scenario: Scenario = None,
    episode: Annotated[int, Option(metavar="N", help="Show this episode of episodes.csv.")] = 0,
    gif: Annotated[Path | None, Option(metavar="FILE", help="Save an animation.")] = None,
    **flags: Any,
) -> None:
    """Show how a policy plays one test episode, beside the oracle where there is one."""
    from bikeenv_experiments import watching

    *earlier, last = watching.watch(described(policy, flags), scenario, episode=episode, gif=gif)
    if sys.stdout.isatty() and not gif:
        from rich.live import Live
        from rich.text import Text

        with Live(transient=True) as live:
            for frame in earlier:
                live.update(Text(frame), refresh=True)
                time.sleep(min(0.8, 10 / len(earlier)))
    for line in last.splitlines() + [f"Wrote {gif}."] * bool(gif):
        say(line)
