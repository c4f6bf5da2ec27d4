"""One station and its episode so far, as text."""

import numpy as np
from numpy.typing import NDArray

from bikeenv.episodes.history import History
from bikeenv.episodes.wording import printable, span
from bikeenv.model.simulation import simulate_station
from bikeenv.model.solver import solve_station
from bikeenv.station.scenario import Scenario

_LISTED_VISITS = 12


def describe_station(scenario: Scenario) -> str:
    visits, places = scenario.visit_epochs, span(scenario.vehicle_capacities)
    times = ", ".join(map(scenario.time_label, visits[:_LISTED_VISITS]))
    when = f"at {times}" if len(visits) <= _LISTED_VISITS else f"{len(visits)} times"
    calls = f"Vans of {places} places call {when}." if visits else "No van calls."
    return f"The station has {scenario.capacity} docks. {calls}"


def station_text(scenario: Scenario, history: History) -> str:
    problem, made = history.problem, history.interventions
    visits = len(problem.visit_epochs)
    edges = [0, *problem.visit_epochs.tolist(), len(problem.net_flow)]

    def cells(plan: NDArray[np.int64]) -> list[str]:
        played = simulate_station(problem, np.pad(plan, (0, visits - len(plan))))
        stock = np.append(problem.initial_stock, played.stock)[edges]
        lost = np.diff(np.append(0, np.cumsum(played.surplus + played.stockout))[edges])
        moves = ["", *(f"{move:+d}" for move in plan)]
        rows = [f"{stock[i]:>6}{move:>6}{lost[i]:>6}" for i, move in enumerate(moves)]
        if len(plan) < visits:
            return [*rows, f"{stock[len(moves)]:>6}{'?':>6}{'':6}", *[" " * 18] * visits]
        return [*rows, f"{stock[-1]:>6}{'':6}{played.loss:>6}"]

    vehicles = zip(edges[1:], problem.vehicle_loads, problem.vehicle_capacities, strict=False)
    labels = [f"{scenario.time_label(e):<7}{f'{q} of {most}':>11}" for e, q, most in vehicles]
    heading = f"{'stock':>6}{'move':>6}{'lost':>6}"
    lines = [
        f"{printable(scenario.name)}: {problem.capacity} docks",
        f"{'':18} |{'agent':>18} |{'oracle':>18}",
        f"{'visit':<11}{'load':>7} |{heading} |{heading}",
    ]
    columns = (["start", *labels, "end"], cells(made), cells(solve_station(problem).interventions))
    lines += [f"{label:<18} |{agent} |{best}" for label, agent, best in zip(*columns, strict=False)]
    return "\n".join(lines) + "\n"
