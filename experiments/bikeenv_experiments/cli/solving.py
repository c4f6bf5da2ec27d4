"""`bikeenv solve`: the optimal plan of one day, for a station or for each driver of a network."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, echo

from bikeenv_experiments.cli.terminal import say, show_table

if TYPE_CHECKING:
    from bikeenv import NetworkProblem, NetworkScenario, Problem, Scenario, Solution

Source = Annotated[str, Argument(help="A problem file, a scenario file or a built-in scenario.")]
Day = Annotated[
    str | None, Option(metavar="DATE", help="Plan this recorded day, as if it were known.")
]
Seed = Annotated[
    int,
    Option(metavar="N", min=0, help="Draw random first stocks, loads and trips from this seed."),
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
TravelTimes = Annotated[
    Path | None,
    Option(
        metavar="FILE", help="Read the minutes between a network's stations from this CSV file."
    ),
]
Speed = Annotated[
    float | None,
    Option(
        metavar="KMH",
        help="Work out travel times from the positions at this speed, and not 20 km/h.",
    ),
]

_MAX_LISTED_VISITS = 2000
_MAX_PLOTTED_EPOCHS = 100_000


def solve(
    problem: Source,
    as_json: Json = False,
    strategy: Annotated[
        str,
        Option(metavar="NAME", help="Of the optimal plans, take the one that acts late or soon."),
    ] = "late",
    uncapacitated: Annotated[
        bool, Option("--uncapacitated", help="Give the vans unlimited bikes and room.")
    ] = False,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Save a .png, .svg or .pdf.")] = None,
    day: Day = None,
    seed: Seed = 0,
    stock: Annotated[
        str | None,
        Option(
            "--stock",
            "--initial-stock",
            metavar="N",
            help="Start with this many bikes. For a network, list one number for each station.",
        ),
    ] = None,
    loads: Annotated[
        str | None,
        Option(
            "--loads",
            "--vehicle-loads",
            metavar="N,N,...",
            help="Give each visit's van this load. For a network, list each van's first load.",
        ),
    ] = None,
    travel_times: TravelTimes = None,
    speed: Speed = None,
) -> None:
    """Print an optimal plan for one day that is known in advance.

    From a scenario of many days, one day is drawn unless you give --day.
    """
    import bikeenv
    from bikeenv.kinds import kind_of
    from bikeenv.planning.samples import drawn_date, is_one_day, one_day, scenario_or_problem

    if plot and uncapacitated:
        raise bikeenv.InputError("--plot draws plans within the vehicles' limits. Drop a flag.")
    scenario, known = scenario_or_problem(problem)
    scenario = with_drives(scenario, travel_times, speed)
    if not scenario and (day or stock or loads):
        bikeenv.load_scenario(known)  # It says why these flags cannot apply.
    if scenario and (day or stock or loads or not is_one_day(scenario)):
        drawn = not day and not scenario.demand.is_fixed
        day = day or drawn_date(scenario, seed)
        scenario = one_day(scenario, day, seed, **_first_bikes(scenario, stock, loads))
        if drawn:
            other = "--day" if day else "--seed"
            say(
                f"This is {day or 'a day'}, drawn with seed {seed}. Choose another with {other}.",
                err=True,
            )
    known = kind_of(scenario).known_problem(scenario) if scenario else known
    chosen: Any = strategy
    solution = bikeenv.solve(known, chosen, capacitated=not uncapacitated)
    if plot:
        _plot(scenario or bikeenv.load_scenario(known), known, solution.interventions, plot)
    if as_json:
        echo(json.dumps(solution.to_dict()))
        return
    if isinstance(scenario, bikeenv.NetworkScenario):
        _show_sheets(scenario, known, solution.interventions)
        point_out_late_stops(scenario)
    else:
        _show_plan(scenario, known, solution)
    if len(known.visit_epochs) > _MAX_LISTED_VISITS:
        say(f"These are the first {_MAX_LISTED_VISITS:,} visits. --json prints all.")
    idle, unlimited = bikeenv.simulate(known), " if the vehicles had no limits" * uncapacitated
    say(f"Loss doing nothing: {idle.loss}")
    if known.costs == bikeenv.Costs():
        say(f"Optimal loss{unlimited}: {solution.loss}")
    else:
        say(f"Cost doing nothing: {idle.cost:g}, at the prices {known.costs}")
        say(f"Optimal cost{unlimited}: {solution.cost:g}, with a loss of {solution.loss}")
    say(f"Systemic loss, with unlimited vehicles: {solution.systemic_loss}")


def _first_bikes(scenario: Any, stock: str | None, loads: str | None) -> dict[str, Any]:
    from bikeenv import InputError, NetworkScenario

    def numbers(flag: str, text: str) -> list[int]:
        parts = text.strip("[] ").replace(",", " ").split()
        if not parts or not all(part.isdecimal() for part in parts):
            raise InputError(f"{flag}: give whole numbers, as in 4,0,12, not {text!r}.")
        return list(map(int, parts))

    options: dict[str, Any] = {}
    if stock is not None:
        stocks = numbers("--stock", stock)
        if isinstance(scenario, NetworkScenario):
            options["initial_stocks"] = stocks
        elif len(stocks) > 1:
            raise InputError("--stock: a station has one first stock. Give one number.")
        else:
            options["initial_stock"] = stocks[0]
    if loads is not None:
        given = numbers("--loads", loads)
        repeats = len(scenario.vehicle_capacities) if len(given) == 1 else 1
        options["vehicle_loads"] = given * repeats
    return options


def _show_plan(scenario: "Scenario | None", known: "Problem", solution: "Solution") -> None:
    vehicles = (known.visit_epochs, known.vehicle_loads, known.vehicle_capacities)
    arrays = (*vehicles, solution.interventions, solution.optimal_range)
    visits = zip(*(array[:_MAX_LISTED_VISITS].tolist() for array in arrays), strict=True)
    clock = scenario if scenario and scenario.epoch_minutes else None
    rows = [
        [clock.time_label(at) if clock else str(at), f"{q} of {most}", in_words(x), f"{a} to {b}"]
        for at, q, most, x, (a, b) in visits
    ]
    title = f"{known.capacity} docks, with {known.initial_stock} bikes at the start"
    header = ["visit" if clock else "epoch", "load", "plan", "optimal range (+ unloads)"]
    show_table(header, rows, title=title)


def _show_sheets(scenario: "NetworkScenario", known: "NetworkProblem", plan: Any) -> None:
    vans = zip(known.vehicle_loads, known.vehicle_capacities, strict=True)
    for van, (load, most) in enumerate(vans):
        rows, title = [], f"Van {van + 1}: {most} places, with {load} bikes at the start"
        for visit in (visit for visit in scenario.route(van) if visit < _MAX_LISTED_VISITS):
            load -= plan[visit]
            station = scenario.station_label(scenario.visit_stations[visit])
            rows.append([scenario.visit_label(visit), station, in_words(plan[visit]), str(load)])
        show_table(["time", "station", "plan", "then on board"], rows, 3, title)


def with_drives(scenario: Any, matrix: Path | None, speed: float | None) -> Any:
    """The scenario with the travel times that the flags give."""
    from bikeenv import InputError
    from bikeenv.network.city import CityScenario
    from bikeenv.network.travel import with_travel_times

    if isinstance(scenario, CityScenario):
        return with_travel_times(scenario, matrix, speed)
    if matrix and not matrix.is_file():
        raise InputError(f"{matrix}: no such file. Only a network needs --travel-times.")
    return scenario


def point_out_late_stops(scenario: "NetworkScenario") -> None:
    from bikeenv.network.travel import late_stops, warn_of_guessed_drives

    for line in (late := late_stops(scenario)):
        say(line)
    if late:
        warn_of_guessed_drives(scenario)


def in_words(move: int) -> str:
    return f"{'unload' if move > 0 else 'load'} {abs(move)}" if move else "nothing"


def _plot(scenario: Any, problem: Any, plan: Any, path: Path) -> None:
    from bikeenv.episodes.figures import save_figure
    from bikeenv.episodes.history import History
    from bikeenv.inputs.checks import whole_number
    from bikeenv.kinds import kind_of

    whole_number("--plot: the number of epochs", scenario.demand.epochs, 1, _MAX_PLOTTED_EPOCHS)
    draw = kind_of(scenario).plotting.day_figure
    figure = draw(scenario, History(problem, 0 * plan), "doing nothing", optimal=plan)
    save_figure("--plot", path, figure)
