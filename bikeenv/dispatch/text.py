"""A dispatch scenario and its episode so far, as text."""

from bikeenv.dispatch.scenario import DispatchScenario, shift_label
from bikeenv.episodes.wording import counted, span
from bikeenv.kernels.compiling import Ints
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.solver import played_so_far


def describe_dispatch(scenario: DispatchScenario) -> str:
    docks, places = scenario.capacities, scenario.vehicle_capacities
    firsts, ends = zip(*scenario.vehicle_shifts, strict=True)
    hours = shift_label((min(firsts), max(ends)))
    return (
        f"The city has {counted(len(docks), 'station')} of {span(docks)} docks. The policy "
        f"chooses the stops of {counted(len(places), 'van')} of {span(places)} places, in the "
        f"hours {hours}. A stop takes {scenario.stop_minutes} minutes."
    )


def dispatch_text(scenario: DispatchScenario, problem: NetworkProblem, made: Ints) -> str:
    """The stops that are made, and then those that are booked."""
    driven, loads = scenario.as_driven(problem), problem.vehicle_loads.copy()
    lines = [
        f"{scenario.name}: {len(problem.capacities)} stations",
        f"{'stop':<8}{'van':<5}{'station':<30}{'load':>6}{'move':>6}",
    ]
    for stop, van in enumerate(problem.visit_vehicles):
        station = scenario.station_label(problem.visit_stations[stop])
        move = f"{made[stop]:+d}" if stop < len(made) else "?"
        when = driven.visit_label(stop)
        lines.append(f"{when:<8}{van + 1:<5}{station:<30.30}{loads[van]:>6}{move:>6}")
        loads[van] -= made[stop : stop + 1].sum()
    return "\n".join([*lines, f"lost so far: {played_so_far(problem, made).lost.sum()}"]) + "\n"
