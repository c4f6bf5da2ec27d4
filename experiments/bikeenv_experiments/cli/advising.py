"""The command `advise`."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Context, Option, echo

from bikeenv_experiments.cli.agents import ANY_POLICY, described, with_agent_flags
from bikeenv_experiments.cli.solving import Json, in_words
from bikeenv_experiments.cli.terminal import printable, say

if TYPE_CHECKING:
    from bikeenv_agents import Advice, FleetAdvice

_QUOTES = '--header: write "NAME: VALUE" in quotes, as in "X-Key: abc".'


def _headers(lines: list[str] | None) -> dict[str, str]:
    """No message quotes a line, since it holds a key."""
    from bikeenv import InputError

    headers: dict[str, str] = {}
    for line in lines or ():
        name, _, value = (part.strip() for part in line.partition(":"))
        if not name or not value:
            raise InputError(_QUOTES)
        if name.lower() in headers:
            raise InputError("--header: two have the same name. Give each name once.")
        headers[name.lower()] = value
    return headers


def _checked_headers(context: Context, lines: list[str] | None) -> list[str] | None:
    """Without quotes the key is a stray argument, which the parser would go on to print."""
    context.allow_extra_args = bool(_headers(lines))
    return lines


@with_agent_flags
def advise(
    context: Context,
    scenario: Annotated[str, Argument(help="A scenario file or a built-in scenario.")],
    at: Annotated[
        str | None,
        Option(metavar="TIME", help="The time of day, such as 08:00. A feed has its own."),
    ] = None,
    stock: Annotated[int | None, Option(metavar="N", help="The bikes at one station.")] = None,
    load: Annotated[int | None, Option(metavar="N", help="The bikes on the van there.")] = None,
    status: Annotated[
        str | None,
        Option(metavar="FILE_OR_URL", help="A city's GBFS station_status, or its gbfs.json."),
    ] = None,
    vans: Annotated[
        list[str] | None,
        Option(
            "--van",
            metavar="STATION:LOAD",
            help="Where a van of that city is, and its bikes. Add @08:05 if it is due there then.",
        ),
    ] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="The city's time zone, such as Europe/Oslo.")
    ] = None,
    map_file: Annotated[
        Path | None, Option("--map", metavar="FILE", help="Draw the vans' plans on a map.")
    ] = None,
    policy: Annotated[
        str | None,
        Option(metavar="NAME", help=f"Ask this in place of the best planner. {ANY_POLICY}"),
    ] = None,
    day: Annotated[
        str | None,
        Option(
            metavar="DATE",
            help="Advise on this date, and not on the feed's or on the next unrecorded one.",
        ),
    ] = None,
    vehicle_capacity: Annotated[
        int | None, Option(metavar="N", help="The van's places, if they are not the scenario's.")
    ] = None,
    as_json: Json = False,
    vehicle_types: Annotated[
        list[str] | None,
        Option(
            "--vehicle-type",
            metavar="NAME",
            help="Count this form factor or type id, and not bicycles. It may be repeated.",
        ),
    ] = None,
    headers: Annotated[
        list[str] | None,
        Option(
            "--header",
            metavar='"NAME: VALUE"',
            callback=_checked_headers,
            help="Send this to the feed's own host, such as a key. It may be repeated.",
        ),
    ] = None,
    **agent_flags: Any,
) -> None:
    """Say what a van should do now: at one station, or with --status for the vans of a city."""
    from bikeenv import InputError, Scenario, load_scenario
    from bikeenv_agents import advise, advise_fleet

    if context.args:
        raise BadParameter(_QUOTES)
    loaded = load_scenario(scenario)
    for_station = {"--stock": stock, "--load": load}
    for_city = {"--status": status, "--van": vans, "--timezone": timezone, "--map": map_file}
    for_city |= {"--header": headers or None, "--vehicle-type": vehicle_types}
    is_station = isinstance(loaded, Scenario)
    needed = ("--at", "--stock", "--load") if is_station else ("--status", "--van")
    flags = for_station | for_city | {"--at": at}
    what = "one station" if is_station else "a city of many stations"
    needs = f"{loaded.name} is {what}, and needs {', '.join(needed)}."
    for flag in (f for f in (for_city if is_station else for_station) if flags[f] is not None):
        raise InputError(f"{flag} does not apply. {needs}")
    for flag in (f for f in needed if flags[f] is None):
        raise BadParameter(printable(f"{flag} is missing. {needs}"))
    options: dict[str, Any] = {"policy": described(policy, agent_flags), "day": day}
    options["vehicle_capacity"] = vehicle_capacity
    advice: Any
    if isinstance(loaded, Scenario):
        asked: Any = (at, stock, load)
        advice = advise(loaded, *asked, **options)
    else:
        options |= {"at": at, "timezone": timezone, "map_file": map_file}
        options |= {"headers": _headers(headers), "vehicle_types": vehicle_types or ()}
        advice = advise_fleet(loaded, str(status), list(map(_van, vans or ())), **options)
    if as_json:
        echo(json.dumps(asdict(advice)))
    elif is_station:
        _tell_one_van(advice, loaded, stock or 0)
    else:
        _tell_fleet(advice, map_file)


def _van(text: str) -> Any:
    from bikeenv import InputError

    if not (found := re.fullmatch(r"\s*(\S.*?)\s*:\s*(\d+)\s*(?:@(.*))?", text)):
        raise InputError(f"--van: write STATION:LOAD, as in 443:3 or 443:3@08:05, not {text!r}.")
    return found[1], int(found[2]), *([] if found[3] is None else [found[3]])


def _order(move: int) -> str:
    return in_words(move) if move else "move no bike"


def _tell_fleet(advice: "FleetAdvice", map_file: Path | None) -> None:
    def place(stop: Any) -> str:
        return stop.name if stop.name == stop.station else f"{stop.name} ({stop.station})"

    def why(stop: Any) -> str:
        broken = f"; {stop.broken_bikes} broken bike(s) there" * bool(stop.broken_bikes)
        return f"{stop.reason}{broken}"

    for number, van in enumerate(advice.vehicles, 1):
        where = f"due at {van.due} at" if van.due else "at"
        there = f"{van.stock} bike(s) and {van.free_docks} free dock(s)"
        say(f"Van {number} {where} {place(van)}, which has {there}, with {van.load} on board:")
        if not van.plan:
            onward = "Its shift is then over."
        elif van.next_station == van.station:
            onward = f"Then wait here until {van.arrival}."
        else:
            onward = f"Then drive to {place(van.plan[0])}, to arrive at {van.arrival}."
        say(f"  {_order(van.intervention).capitalize()} ({why(van)}). {onward}")
        for stop in van.plan:
            order = f"{_order(stop.intervention)} at {place(stop)}"
            say(f"    planned at {stop.arrival}: {order}: {why(stop)}")
        span = f"in the {advice.saved_hours:g} hours until {advice.saved_until}"
        say(f"  These stops should save {van.riders_saved:.1f} riders {span}.")
    say(f"This is the advice of {advice.policy} for {advice.day} at {advice.at}.")
    for note in advice.notes:
        say(f"note: {note}")
    if map_file:
        say(f"Wrote {map_file}.")


def _tell_one_van(advice: "Advice", station: Any, stock: int) -> None:
    from bikeenv import Costs

    move, (low, high) = advice.intervention, advice.nearly_as_good
    what = "loss" if station.costs == Costs() else "cost"
    order, least, most = map(_order, (move, low, high))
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
