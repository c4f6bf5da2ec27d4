"""The commands that put one policy to work: `evaluate`, `watch` and `advise`."""

import json
import sys
import time
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, echo

from bikeenv_experiments.cli.experiments import Report, Scenario, show_results
from bikeenv_experiments.cli.solving import Json, in_words
from bikeenv_experiments.cli.terminal import say

_ANY_POLICY = (
    "A policy's name or import path, a pretrained agent, a folder in a run's models/, or a "
    "model.zip of Stable-Baselines3. A zip is unpickled, which can run code, so name only one "
    "that you trust."
)
Policy = Annotated[str, Argument(help=_ANY_POLICY)]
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


def _model_options(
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
    options |= _model_options(agent, foresight, vec_normalize, action=action, lookahead=lookahead)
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
    """Show how a policy plays one test episode, beside the oracle."""
    from bikeenv_experiments import watching

    options = _model_options(policy, foresight, vec_normalize, action=action, lookahead=lookahead)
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


def advise(
    scenario: Annotated[str, Argument(help="A scenario file or a built-in scenario.")],
    at: Annotated[str, Option(metavar="TIME", help="The time of day, such as 08:00.")],
    stock: Annotated[int, Option(metavar="N", help="The bikes at the station.")],
    load: Annotated[int, Option(metavar="N", help="The bikes on the van.")],
    policy: Annotated[
        str | None,
        Option(metavar="NAME", help=f"Ask this in place of the best planner. {_ANY_POLICY}"),
    ] = None,
    day: Annotated[
        str | None,
        Option(
            metavar="DATE", help="Advise on this date, and not on the day after the recorded ones."
        ),
    ] = None,
    vehicle_capacity: Annotated[
        int | None, Option(metavar="N", help="The van's places, if they are not the scenario's.")
    ] = None,
    as_json: Json = False,
    foresight: Foresight = None,
    vec_normalize: VecNormalize = None,
) -> None:
    """Say how many bikes a van should load or unload now."""
    from dataclasses import asdict, replace

    from bikeenv import Costs, load_scenario
    from bikeenv_agents import advise, load_sb3_model
    from bikeenv_agents.storage import is_sb3_model

    for_model = _model_options(policy, foresight, vec_normalize)
    station: Any = load_scenario(scenario)
    options: dict[str, Any] = {"policy": policy, "day": day, "vehicle_capacity": vehicle_capacity}
    if is_sb3_model(policy):
        options["policy"] = load_sb3_model(str(policy), station, **for_model)
    advice = advise(station, at, stock, load, **options)
    advice = replace(advice, policy=policy or advice.policy)
    if as_json:
        echo(json.dumps(asdict(advice)))
        return
    move, (low, high) = advice.intervention, advice.nearly_as_good
    what = "loss" if station.costs == Costs() else "cost"
    order, least, most = (in_words(own) if own else "move no bike" for own in (move, low, high))
    say(f"{order.capitalize()}, which leaves {stock + move} at the station.")
    say(f"Expected {what} for the rest of the day: {advice.expected_cost:.2f}")
    say(f"Expected {what} if this van does nothing: {advice.cost_of_doing_nothing:.2f}")
    if low < high:
        say(f"Anything from '{least}' to '{most}' is nearly as good as the best.")
    else:
        say(f"No other choice is nearly as good as '{least}'.")
    if not 0 <= stock + move <= station.capacity:
        say("That counts on the rentals or returns of the next few minutes, so wait for them.")
    say(f"This is the advice of {advice.policy}{f' for {advice.day}' if advice.day else ''}.")
