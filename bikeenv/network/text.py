"""A network and its episode so far, as text."""

import numpy as np

from bikeenv.episodes.history import History
from bikeenv.episodes.wording import counted, printable, span
from bikeenv.network.history import city_history
from bikeenv.network.scenario import NetworkScenario
from bikeenv.network.solver import NetworkSolution


def describe_network(scenario: NetworkScenario) -> str:
    visits, docks, places = scenario.visit_epochs, scenario.capacities, scenario.vehicle_capacities
    vans = f"{counted(len(places), 'van')} of {span(places)} places"
    calls = f"It gets {len(visits)} visits from {vans}." if visits else "No van calls."
    return f"The network has {len(docks)} stations of {span(docks)} docks. {calls}"


def network_text(scenario: NetworkScenario, history: History) -> str:
    problem, made = history.problem, history.interventions
    plans = (made, NetworkSolution(problem).interventions[: len(made)])
    loads = [problem.vehicle_loads.copy() for _ in plans]
    lines = [
        f"{printable(scenario.name)}: {len(problem.capacities)} stations",
        f"{'':40} |{'agent':>12} |{'oracle':>12}",
        f"{'visit':<11}{'van':<5}{'station':<24}" + f" |{'load':>6}{'move':>6}" * 2,
    ]
    for visit, vehicle in enumerate(problem.visit_vehicles[: len(made) + 1]):
        station = scenario.station_label(problem.visit_stations[visit])
        line = f"{scenario.visit_label(visit):<11}{vehicle + 1:<5}{station:<24.24}"
        for plan, load in zip(plans, loads, strict=True):
            line += f" |{load[vehicle]:>6}{f'{plan[visit]:+d}' if visit < len(plan) else '?':>6}"
            load[vehicle] -= plan[visit : visit + 1].sum()
        lines.append(line)
    lost = [city_history(scenario, problem, plan).lost.sum(dtype=np.int64) for plan in plans]
    return "\n".join([*lines, f"{'lost so far':<40} |{lost[0]:>12} |{lost[1]:>12}"]) + "\n"
