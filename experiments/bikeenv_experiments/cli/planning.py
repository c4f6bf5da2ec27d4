"""`bikeenv solve`, `bikeenv loads` and `bikeenv schedule`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, echo

from bikeenv_experiments.cli.terminal import say, show_table

if TYPE_CHECKING:
    from bikeenv import Problem, Scenario
    from bikeenv.planning import Proposal

Source = Annotated[str, Argument(help="A problem file, a scenario file or a built-in scenario.")]
Day = Annotated[
    str | None, Option(metavar="DATE", help="Take this recorded day of a scenario as known.")
]
Seed = Annotated[int, Option(metavar="N", min=0, help="For what that day leaves to chance.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Save = Annotated[Path | None, Option(metavar="FILE", help="Save the result as a new scenario.")]

_MAX_LISTED_VISITS = 500
_MAX_PLOTTED_EPOCHS = 100_000


def solve(
    problem: Annotated[Path, Argument(help="A problem in YAML or JSON, or a scenario with --day.")],
    as_json: Json = False,
    strategy: Annotated[str, Option(metavar="NAME", help="Recover late, or soon.")] = "late",
    uncapacitated: Annotated[bool, Option("--uncapacitated", help="No vehicle limits.")] = False,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Save a .png, .svg or .pdf.")] = None,
    day: Day = None,
    seed: Seed = 0,
) -> None:
    """Print an optimal plan for one known day."""
    import bikeenv
    from bikeenv.planning.samples import problem_of

    if plot and uncapacitated:
        raise bikeenv.InputError("--plot draws plans within the vehicles' limits. Drop a flag.")
    scenario = _scenario(str(problem), day, seed) if day else None
    known = problem_of(scenario) if scenario else bikeenv.load_problem(problem)
    chosen: Any = strategy
    solution = bikeenv.solve(known, chosen, capacitated=not uncapacitated)
    if plot:
        _plot(scenario or bikeenv.Scenario.from_problem(known), known, solution.interventions, plot)
    if as_json:
        echo(json.dumps(solution.to_dict()))
        return
    shown = slice(_MAX_LISTED_VISITS)
    vehicles = (known.visit_epochs, known.vehicle_loads, known.vehicle_capacities)
    columns = [
        a[shown].tolist() for a in (*vehicles, solution.interventions, solution.optimal_range)
    ]
    rows = [
        [scenario.time_label(at) if scenario else str(at), f"{q}/{most}", _words(x), f"{a} to {b}"]
        for at, q, most, x, (a, b) in zip(*columns, strict=True)
    ]
    title = f"{known.capacity} docks, with {known.initial_stock} bikes at the start"
    header = ["visit" if scenario else "epoch", "load", "plan", "optimal range (+ unloads)"]
    show_table(header, rows, title=title)
    if len(rows) < len(known.visit_epochs):
        say(f"These are the first {len(rows)} visits. --json prints all.")
    say(f"Loss doing nothing: {bikeenv.simulate(known).loss}")
    say(f"Optimal loss{' if the vehicles had no limits' * uncapacitated}: {solution.loss}")
    say(f"Systemic loss, with unlimited vehicles: {solution.systemic_loss}")


def _words(move: int) -> str:
    return f"{'unload' if move > 0 else 'load'} {abs(move)}" if move else "nothing"


def _plot(scenario: "Scenario", problem: "Problem", plan: Any, path: Path) -> None:
    from bikeenv.episodes.figures import figure_bytes
    from bikeenv.episodes.plotting import day_figure
    from bikeenv.errors import check_choice
    from bikeenv.inputs.checks import whole_number
    from bikeenv.inputs.files import refuse_existing, write_atomically

    check_choice("--plot", path.suffix.lower(), (".png", ".svg", ".pdf"))
    whole_number("--plot: the number of epochs", len(problem.net_flow), 1, _MAX_PLOTTED_EPOCHS)
    refuse_existing(path)
    figure = day_figure(scenario, problem, 0 * plan, "doing nothing", optimal=plan)
    write_atomically(path, figure_bytes(figure, path.suffix.lower()[1:]))


def loads(
    source: Source, day: Day = None, seed: Seed = 0, save: Save = None, as_json: Json = False
) -> None:
    """Find the best loads, and the worth of a bike, place or dock."""
    from bikeenv import planning

    scenario = _scenario(source, day, seed)
    present, best = planning.assess(scenario), planning.best_loads(scenario)
    savings = planning.marginal_savings(scenario)
    _save(best, save)
    if as_json:
        saved = {"bike": savings.bike.tolist(), "room": savings.room.tolist(), "dock": savings.dock}
        echo(json.dumps({"present": _data(present), "best": _data(best), "savings": saved}))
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
    _show(["loads"], [(["now"], present), (["best"], best)], present, save)


def schedule(
    source: Source,
    visits: Annotated[int | None, Option(metavar="K", help="By default, as many as now.")] = None,
    vehicle_capacity: Annotated[int | None, Option(metavar="N", help="Of every vehicle.")] = None,
    vehicle_load: Annotated[int | None, Option(metavar="N", help="Of every vehicle.")] = None,
    day: Day = None,
    seed: Seed = 0,
    save: Save = None,
    as_json: Json = False,
) -> None:
    """Find the best times for up to K visits."""
    from bikeenv import planning

    scenario = _scenario(source, day, seed)
    count = len(scenario.visit_epochs) if visits is None else visits
    present = planning.assess(scenario)
    found = planning.best_schedules(
        scenario, count, vehicle_capacity=vehicle_capacity, vehicle_load=vehicle_load
    )
    _save(found[-1], save)
    if as_json:
        echo(json.dumps({"present": _data(present), "best": [_data(best) for best in found]}))
        return

    def times(proposal: "Proposal") -> str:
        own = proposal.scenario
        return " ".join(own.time_label(epoch).removeprefix("epoch ") for epoch in own.visit_epochs)

    rows = [([name, times(p)], p) for name, p in [("now", present), *enumerate(found)]]
    _show(["visits", "times" if scenario.epoch_minutes else "epochs"], rows, present, save)


def _scenario(source: str, day: str | None, seed: int) -> "Scenario":
    from bikeenv import load_scenario
    from bikeenv.planning.samples import recorded_day

    scenario = load_scenario(source)
    return recorded_day(scenario, day, seed) if day else scenario


def _save(proposal: "Proposal", path: Path | None) -> None:
    from dataclasses import replace

    from bikeenv import save_scenario

    if path:  # Under its own name, so that one experiment can hold it beside the original.
        save_scenario(
            replace(proposal.scenario, name=f"{proposal.scenario.name}-{path.stem}"), path
        )


def _data(proposal: "Proposal") -> dict[str, Any]:
    names = ("visit_epochs", "vehicle_loads", "vehicle_capacities")
    losses = {"loss": proposal.loss, "held_out_loss": proposal.held_out_loss}
    return {name: getattr(proposal.scenario, name) for name in names} | losses


def _show(
    header: list[str], rows: list[tuple[Any, "Proposal"]], present: "Proposal", saved: Path | None
) -> None:
    import numpy as np

    from bikeenv_experiments.analysis import bootstrap

    def figures(proposal: "Proposal") -> list[str]:
        if proposal.held_out_by_day is None or present.held_out_by_day is None:
            return [f"{proposal.loss:.0f}"]
        change = proposal.held_out_by_day - present.held_out_by_day
        mean, low, high = bootstrap.mean(change[None], np.arange(len(change)))
        text = f"{mean:+.2f}" + ("" if low is None else f" [{low:+.2f}, {high:+.2f}]")
        losses = [f"{proposal.loss:.2f}", f"{proposal.held_out_loss:.2f}"]
        return [*losses, "" if proposal is present else text]

    many = present.held_out_by_day is not None
    names = ["training", "held out", "change [95%]"] if many else ["loss"]
    show_table(header + names, [[*map(str, own), *figures(p)] for own, p in rows], len(header))
    if many:
        say("Requests lost per day, if each day's interventions are the best in hindsight.")
    if saved:
        say(f"Wrote {saved}, the scenario of the last row.")
