"""What an agent sees: summaries of a day and of its forecast, and the observation itself."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeenv.kernels.compiling import Floats, Ints, helper, kernel, wide
from bikeenv.kernels.cost_to_go import summarise
from bikeenv.kernels.state import Record, Records, store_interval

FLOW_BOUND = 4.0
# Each feature's bounds: first those of the present, then those of each visit ahead.
PRESENT_FEATURES = {
    "stock": (0, 1),
    "capacity": (0, 1),
    "bike": (0, 1),
    "time": (0, 1),
    "weekday": (0, 1),
    "previous_day": (-1, 1),
    "flow_so_far": (-FLOW_BOUND, FLOW_BOUND),
    "activity_so_far": (-1, 1),
}
VISIT_FEATURES = {
    "load": (0, 1),
    "room": (0, 1),
    "scheduled": (0, 1),
    "lowest": (-FLOW_BOUND, FLOW_BOUND),
    "highest": (-FLOW_BOUND, FLOW_BOUND),
    "final": (-FLOW_BOUND, FLOW_BOUND),
    "spread": (0, FLOW_BOUND),
}
_PRESENT, _VISIT = len(PRESENT_FEATURES), len(VISIT_FEATURES)


@helper
def relative_activity(seen: Any, expected: Any) -> Any:
    """From -1 (quiet) to 1 (busy). The 10 keeps the day's first few trips from saying much."""
    return (seen - expected) / (seen + expected + 10)


@helper
def _scaled(bikes: float, rules: Record) -> float:
    return min(max(bikes * rules["bike"], -FLOW_BOUND), FLOW_BOUND)


@helper
def _store_flow_range(leg: Record, flow: NDArray[Any], rules: Record) -> None:
    total = lowest = highest = flow[0]
    for epoch in range(1, len(flow)):
        total += flow[epoch]
        lowest, highest = min(lowest, total), max(highest, total)
    leg["lowest"], leg["highest"] = _scaled(lowest, rules), _scaled(highest, rules)
    leg["final"] = _scaled(total, rules)


@helper
def summarise_day(rules: Record, day: Record, legs: Records, flow: Ints) -> None:
    """Store a day's intervals, and what will have been seen of it by each visit."""
    start = net = activity = 0
    for visit in range(day["visits"] + 1):
        leg = legs[visit]
        past = flow[start : leg["epoch"]]
        start = leg["epoch"]
        interval = summarise(past, wide(day["capacity"]))
        if visit == 0:
            store_interval(day, interval)
        else:
            store_interval(legs[visit - 1], interval)
            if rules["perfect"]:
                _store_flow_range(legs[visit - 1], past, rules)
        if not rules["perfect"]:
            for epoch in range(len(past)):
                net, activity = net + past[epoch], activity + abs(past[epoch])
            leg["flow_so_far"] = _scaled(net - leg["expected_flow"], rules)
            leg["activity_so_far"] = relative_activity(activity, leg["expected_activity"])


@kernel
def summarise_days(rules: Records, days: Records, legs: Records, flows: Ints) -> None:
    for row in range(len(days)):
        summarise_day(rules[0], days[row], legs[row], flows[row])


@kernel
def store_forecasts(
    rules: Records, days: Records, legs: Records, mean: Floats, variance: Floats, activity: Floats
) -> None:
    """Store each day's forecast [days, epochs] of net flow and of its absolute value."""
    for row in range(len(days)):
        start, expected_flow, expected_activity = 0, 0.0, 0.0
        for visit in range(days[row]["visits"] + 1):
            leg = legs[row, visit]
            spread = 0.0
            for epoch in range(start, leg["epoch"]):
                expected_flow += mean[row, epoch]
                expected_activity += activity[row, epoch]
                spread += variance[row, epoch]
            leg["expected_flow"], leg["expected_activity"] = expected_flow, expected_activity
            if visit:
                _store_flow_range(legs[row, visit - 1], mean[row, start : leg["epoch"]], rules[0])
                legs[row, visit - 1]["spread"] = _scaled(np.sqrt(spread), rules[0])
            start = leg["epoch"]


@helper
def observe(
    rules: Record,
    episode: Record,
    day: Record,
    stops: Records,
    legs: Records,
    out: NDArray[np.float32],
) -> None:
    """Write the features in the order of PRESENT_FEATURES and VISIT_FEATURES."""
    visit, bike = episode["visit"], rules["bike"]
    leg = legs[visit]
    out[0] = np.float32(episode["stock"]) * bike
    out[1] = np.float32(day["capacity"]) * bike
    out[2] = bike
    out[3] = np.float32(leg["epoch"]) * rules["epoch"]
    out[4] = day["weekday"]
    out[5] = day["previous_day"]
    out[6] = leg["flow_so_far"]
    out[7] = leg["activity_so_far"]
    ahead = min(rules["lookahead"], day["visits"] - visit)
    at, index = np.uint64(_PRESENT), np.uint64(visit)
    for _ in range(ahead):
        leg, load = legs[index], stops[index]["load"]
        slot = out[at:]
        slot[0] = np.float32(load) * bike
        slot[1] = np.float32(leg["vehicle_capacity"] - load) * bike
        slot[2] = 1
        slot[3], slot[4], slot[5] = leg["lowest"], leg["highest"], leg["final"]
        slot[6] = leg["spread"]
        at, index = at + np.uint64(_VISIT), index + np.uint64(1)
    for past_the_last in range(at, np.uint64(len(out))):
        out[past_the_last] = 0
