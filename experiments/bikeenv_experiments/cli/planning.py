"""`bikeenv loads` and `bikeenv schedule`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

from bikeenv_experiments.cli.solving import (
    Day,
    Json,
    Seed,
    Source,
    Speed,
    TravelTimes,
    point_out_late_stops,
    with_drives,
)
from bikeenv_experiments.cli.terminal import progress, say, show_table

if TYPE_CHECKING:
    from bikeenv import Scenario
    from bikeenv.planning import Proposal

Save = Annotated[Path | None, Option(metavar="FILE", help="Save the result as a new scenario.")]
Hours = Annotated[
    str | None,
    Option(metavar="FROM-TO", help="Visit only within these hours, such as 06:00-20:00."),
]
MinGap = Annotated[
    int | None, Option(metavar="MINUTES", help="Leave at least this long between a van's visits.")
]
VehicleCapacity = Annotated[
    int | None, Option(metavar="N", help="Give every van this many places.")
]


def loads(
    source: Source, day: Day = None, seed: Seed = 0, save: Save = None, as_json: Json = False
) -> None:
    """Find the loads that vans should bring, and what one more bike, place or dock would save."""
    from bikeenv import planning
    from bikeenv.loading import load_as
    from bikeenv.planning.samples import proposal_data, save_proposal
    from bikeenv.station.kind import STATION

    scenario = load_as(STATION, _scenario(source, day, seed, save))
    present, best = planning.assess(scenario), planning.best_loads(scenario)
    savings = planning.marginal_savings(scenario)
    save_proposal(best, save)
    if as_json:
        saved = {"bike": savings.bike.tolist(), "room": savings.room.tolist(), "dock": savings.dock}
        proposals = {"present": proposal_data(present), "best": proposal_data(best)}
        echo(json.dumps(proposals | {"savings": saved}))
        return
    columns = (scenario.vehicle_loads or (), best.scenario.vehicle_loads or ())
    rows = [
        [scenario.time_label(at), "random" if now is None else str(now), str(load)]
        + [f"{saving:.2f}" for saving in saved]
        for at, now, load, *saved in zip(
            scenario.visit_epochs, *columns, savings.bike, savings.room, strict=True
        )
    ]
    show_table(["visit", "load now", "best load", "a bike saves", "a place saves"], rows)
    say(f"One more dock saves {savings.dock:.2f}. Savings are per day, with the loads as now.")
    say()
    _show(["loads"], [(["now"], present), (["best"], best)], present)
    if save:
        say(f"Wrote {save}, the scenario of the last row.")


def schedule(
    source: Source,
    visits: Annotated[
        int | None,
        Option(metavar="K", help="Plan up to K visits, or in a network K stops for each van."),
    ] = None,
    vehicle_capacity: VehicleCapacity = None,
    vehicle_load: Annotated[
        int | None, Option(metavar="N", help="Give every van this load.")
    ] = None,
    day: Day = None,
    seed: Seed = 0,
    save: Save = None,
    as_json: Json = False,
    hours: Hours = None,
    min_gap: MinGap = None,
    vehicles: Annotated[
        int | None,
        Option(metavar="K", help="Route up to K vans in a network, and save the routes for K."),
    ] = None,
    travel_times: TravelTimes = None,
    speed: Speed = None,
) -> None:
    """Find the best times for a station's visits, or better routes for a network's vans.

    By default there are as many visits as now. For a network, it compares one, two and three vans.
    """
    from bikeenv import InputError, NetworkScenario, planning
    from bikeenv.planning.routes import routes_by_fleet_size
    from bikeenv.planning.samples import proposal_data, save_proposal
    from bikeenv.planning.schedules import night_visits

    scenario = with_drives(_scenario(source, day, seed, save), travel_times, speed)
    options: dict[str, Any] = {"hours": hours, "min_gap": min_gap}
    options |= {"vehicle_capacity": vehicle_capacity, "vehicle_load": vehicle_load}
    present = planning.assess(scenario)
    if isinstance(scenario, NetworkScenario):
        options |= {"visits": visits, "seed": seed}
        with progress("Searching") as show:
            found = routes_by_fleet_size(scenario, vehicles, show, **options)
        chosen = found[(vehicles or max(1, len(scenario.vehicle_capacities))) - 1]
    elif vehicles is not None or travel_times:
        raise InputError("--vehicles and --travel-times are for networks. Use --visits.")
    else:
        count = len(scenario.visit_epochs) if visits is None else visits
        with progress("Searching") as show:
            found = planning.best_schedules(scenario, count, on_progress=show, **options)
        chosen = found[-1]
    save_proposal(chosen, save)
    if as_json:
        best = list(map(proposal_data, found))
        echo(json.dumps({"present": proposal_data(present), "best": best}))
    elif isinstance(scenario, NetworkScenario):
        _show_routes(present, found, chosen, save)
        if scenario.visit_epochs:
            point_out_late_stops(scenario)
    else:
        rows = [([k, _times(p.scenario)], p) for k, p in [("now", present), *enumerate(found)]]
        _show(["visits", "times" if scenario.epoch_minutes else "epochs"], rows, present)
        if hours is None and (times := ", ".join(night_visits(found))):
            say(f"Some visits are at night ({times}). Keep to a shift with --hours 06:00-20:00.")
        if save:
            say(f"Wrote {save}, the scenario of the last row.")


def _show_routes(
    present: "Proposal", found: list["Proposal"], chosen: "Proposal", saved: Path | None
) -> None:
    rows = [
        ([name, len(p.scenario.vehicle_capacities), len(p.scenario.visit_epochs)], p)
        for name, p in [("now", present), *(("new", p) for p in found)]
    ]
    _show(["routes", "vans", "stops"], rows, present)
    vans = len(chosen.scenario.vehicle_capacities)
    if saved:
        say(f"Wrote {saved}, with the new routes for {vans} van(s).")
    else:
        say(f"Add --save FILE to keep the new routes for {vans} van(s).")


def _times(station: "Scenario") -> str:
    return " ".join(station.time_label(at).removeprefix("epoch ") for at in station.visit_epochs)


def _scenario(source: str, day: str | None, seed: int, save: Path | None) -> Any:
    from bikeenv.inputs.files import refuse_existing
    from bikeenv.loading import with_fixed_visits
    from bikeenv.planning.samples import one_day

    if save:  # Before the search, which may be long.
        refuse_existing(save)
    scenario = with_fixed_visits(source)
    return one_day(scenario, day, seed) if day else scenario


def _show(header: list[str], rows: list[tuple[Any, "Proposal"]], present: "Proposal") -> None:
    from bikeenv import Costs
    from bikeenv_experiments.analysis.changes import paired_change

    def figures(proposal: "Proposal") -> list[str]:
        by_day, before = proposal.held_out_cost_by_day, present.held_out_cost_by_day
        if by_day is None or before is None:
            return [f"{proposal.cost:g}"] + [f"{proposal.loss:g}"] * priced
        mean, low, high, unsure = paired_change(before, by_day)
        text = f"{mean:+.2f}" + ("" if low is None else f" [{low:+.2f}, {high:+.2f}]")
        text += " may be chance" * unsure
        shown = [f"{proposal.cost:.2f}", f"{by_day.mean():.2f}", text * (proposal is not present)]
        return shown + [f"{proposal.held_out_loss:.2f}"] * priced

    many, priced = present.held_out_by_day is not None, present.scenario.costs != Costs()
    names = ["training", "held out", "change [95%]"] + ["held-out loss"] * priced
    names = names if many else ["cost"] * priced + ["loss"]
    cells = [[*map(str, labels), *figures(proposal)] for labels, proposal in rows]
    show_table(header + names, cells, len(header))
    if many:
        what = "cost of a day" if priced else "requests lost in a day"
        say(f"The figures are the {what} for the oracle, which knows each day in advance.")
