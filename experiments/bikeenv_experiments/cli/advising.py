"""The command `advise`."""

import json
from typing import Annotated, Any

from typer import Argument, Option, echo

from bikeenv_experiments.cli.agents import ANY_POLICY, Foresight, VecNormalize, model_options
from bikeenv_experiments.cli.solving import Json, in_words
from bikeenv_experiments.cli.terminal import say


def advise(
    scenario: Annotated[str, Argument(help="A scenario file or a built-in scenario.")],
    at: Annotated[str, Option(metavar="TIME", help="The time of day, such as 08:00.")],
    stock: Annotated[int, Option(metavar="N", help="The bikes at the station.")],
    load: Annotated[int, Option(metavar="N", help="The bikes on the van.")],
    policy: Annotated[
        str | None,
        Option(metavar="NAME", help=f"Ask this in place of the best planner. {ANY_POLICY}"),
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

    for_model = model_options(policy, foresight, vec_normalize)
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
