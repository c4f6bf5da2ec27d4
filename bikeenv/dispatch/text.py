"""A dispatch scenario and its episode so far, as text."""

from bikeenv.dispatch.scenario import DispatchScenario, shift_label
from bikeenv.episodes.wording import counted, printable, span
from bikeenv.network.history import CityHistory


def describe_dispatch(scenario: DispatchScenario) -> str:
    docks, places = scenario.capacities, scenario.vehicle_capacities
    firsts, ends = zip(*scenario.vehicle_shifts, strict=True)
    hours = shift_label((min(firsts), max(ends)))
    return (
        f"The city has {counted(len(docks), 'station')} of {span(docks)} docks. The policy "
        f"chooses the stops of {counted(len(places), 'van')} of {span(places)} places, in the "
        f"hours {hours}. A stop takes {scenario.stop_minutes} minutes."
    )


def dispatch_text(scenario: DispatchScenario, day: CityHistory) -> str:
    """The stops that are made, and then those that are booked."""
    made, loads = day.interventions, day.loads[:, 0].copy()
    width = 3 + len(scenario.minute_label(day.minutes.max(initial=0)))
    lines = [
        f"{printable(scenario.name)}: {len(scenario.capacities)} stations",
        f"{'stop':<{width}}{'van':<5}{'station':<30}{'load':>6}{'move':>6}",
    ]
    for stop, van in enumerate(day.vehicles):
        when, station = (
            scenario.minute_label(day.minutes[stop]),
            scenario.station_label(day.stations[stop]),
        )
        move = f"{made[stop]:+d}" if stop < len(made) else "?"
        lines.append(f"{when:<{width}}{van + 1:<5}{station:<30.30}{loads[van]:>6}{move:>6}")
        loads[van] -= made[stop : stop + 1].sum()
    return "\n".join([*lines, f"lost so far: {day.lost.sum()}"]) + "\n"
