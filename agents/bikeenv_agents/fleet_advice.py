"""Where the vans should go now, from the operator's live feed."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bikeenv import DispatchScenario, InputError, NetworkProblem
from bikeenv.dispatch.kind import DISPATCH
from bikeenv.kernels.compiling import Ints
from bikeenv.kernels.driving import MINUTE, MOVE, STATION, VEHICLE
from bikeenv.loading import AnyScenarioLike, load_as
from bikeenv.network.solver import nearest_real_plan, simulate_network
from bikeenv.scenarios.clock import clock_label, clock_minutes
from bikeenv.scenarios.recorded import parse_day
from bikeenv_agents.any_agent import AgentLike, describe_agent, named_agent
from bikeenv_agents.evaluation import steps_of
from bikeenv_agents.live_city import PresentEnv, city_now, demand_on
from bikeenv_agents.planners.example_days import example_days
from bikeenv_agents.policy import Policy, derive_seed
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.registry import best_planner
from bikeenv_agents.wrapping import WrapperLike

if TYPE_CHECKING:
    from bikeenv.network.live_state import LiveState

_LATER_STOPS, _JUDGED_MINUTES, _JUDGED_DAYS = 3, 180, 40
_UNTESTED = "This advice has been tested in simulation only."


@dataclass(frozen=True)
class PlannedStop:
    """A later stop, if trips go as forecast. `station` is an id, and `arrival` a clock time."""

    station: str
    name: str
    arrival: str
    intervention: int


@dataclass(frozen=True)
class VanAdvice:
    """What one van should do.

    Attributes:
        station: the id of the station at which it stands, and `name` its name.
        stock: the bikes there, after the move of any van that is there before it.
        free_docks: likewise.
        load: the bikes on the van.
        intervention: the bikes to unload; a negative number loads them.
        next_station: an id; its own to wait, and None if its shift is over.
        arrival: the clock time of that stop.
        plan: its next few stops, from `next_station` on. Ask again at each.
        riders_saved: by this move and its plan, within three hours, against doing nothing. It is
            the mean over example days.
    """

    station: str
    name: str
    stock: int
    free_docks: int
    load: int
    intervention: int
    next_station: str | None
    arrival: str | None
    plan: tuple[PlannedStop, ...]
    riders_saved: float


@dataclass(frozen=True)
class FleetAdvice:
    """The advice of `policy` for `day` at the local time `at`, with `notes` for the user."""

    vehicles: tuple[VanAdvice, ...]
    day: str
    at: str
    policy: str
    notes: tuple[str, ...]


@kept_random_state()
def advise_fleet(
    scenario: AnyScenarioLike,
    status: str | os.PathLike[str],
    vans: Sequence[tuple[str, int]],
    *,
    at: str | None = None,
    day: date | str | None = None,
    timezone: str | None = None,
    policy: AgentLike | None = None,
    map_file: str | os.PathLike[str] | None = None,
    env: Mapping[str, Any] | None = None,
    vec_normalize: str | os.PathLike[str] | None = None,
    headers: Mapping[str, str] | None = None,
    **wrappers: WrapperLike | None,
) -> FleetAdvice:
    """Say what each van should move, and where it should go next.

    Args:
        scenario: of dispatch or of a network.
        status: the file, or the http or https URL, of a GBFS station_status or gbfs.json.
        vans: each one's station, by id, name or a part of its name, and its load.
        at: a clock time such as "08:00"; by default the feed's own.
        day: by default the feed's own.
        timezone: by default the scenario's, or else the feed's.
        policy: anything that `evaluate` takes, with `env`, `vec_normalize` and wrappers as there;
            by default the best planner.
        map_file: a new .png, .svg or .pdf, for a map of the plans.
        headers: for a feed behind a key, such as {"X-Key": "..."}. They go to its own host only.
    """
    city = load_as(DISPATCH, scenario)
    if not all(isinstance(van, list | tuple) and len(van) == 2 for van in vans):
        raise InputError(f"vans: give a list of pairs such as ('443', 3), not {vans!r:.80}.")
    placed = [
        (city.search_station(str(s), f"van {i + 1}"), load) for i, (s, load) in enumerate(vans)
    ]
    asked = named_agent(best_planner(city)) if policy is None else policy
    agent = describe_agent(asked, None, env=env, vec_normalize=vec_normalize, **wrappers)
    chooser = agent.policy(city)
    if chooser.knows_the_day or chooser.env_options.get("foresight") == "perfect":
        raise InputError("policy: it needs the day's true flow, which nobody knows yet.")
    from bikeenv.network.live_state import read_live_state  # It loads polars.

    live = read_live_state(city, status, timezone=timezone, headers=headers)
    (today, minute), notes = _moment(city, live, at, day), list(live.notes)
    examples = max(_JUDGED_DAYS, getattr(chooser, "days", 0))
    demand = demand_on(city.demand, today, examples, notes.append)
    now = city_now(city, live, placed, minute, demand, notes.append)
    stops = _planned_stops(chooser, now)
    flows = _example_flows(now)
    advice = tuple(_advice_for(van, now, stops, flows) for van in range(len(placed)))
    if map_file is not None:
        from bikeenv.dispatch.plotting import plan_figure
        from bikeenv.episodes.figures import save_figure

        save_figure(
            "map", Path(map_file), plan_figure(now, stops, f"{today} {clock_label(minute)}")
        )
    return FleetAdvice(advice, str(today), clock_label(minute), agent.name, (*notes, _UNTESTED))


def _moment(
    city: DispatchScenario, live: "LiveState", at: str | None, day: date | str | None
) -> tuple[np.datetime64, int]:
    if live.local_time is None and at is None:
        raise InputError(
            f"The feed is of {live.time:%Y-%m-%d %H:%M} UTC, and the city's time zone is not "
            "known. Give it, as in --timezone Europe/Oslo, or give the local time with --at 08:00."
        )
    # Without a zone, the sun's time at the city tells the date.
    local: datetime = live.local_time or live.time + timedelta(hours=_hours_east(city))
    minute = 60 * local.hour + local.minute if at is None else clock_minutes("at", at)
    return parse_day("day", local.date() if day is None else day), minute


def _hours_east(city: DispatchScenario) -> float:
    known = city.positions[~np.isnan(city.positions[:, 1]), 1]
    return float(np.median(known)) / 15 if len(known) else 0.0


def _planned_stops(policy: Policy, city: DispatchScenario) -> Ints:
    """[stops, columns of kernels/driving.py]: each van's first few, as the env plays them."""
    env = PresentEnv(city, split="test", **policy.env_options)
    policy.seed(derive_seed("act", 0))
    made, stops = np.zeros(len(city.vehicle_capacities), int), []
    for _, info in steps_of(policy, env, [{}]):
        made[van := info["vehicle"]] += 1
        if made[van] <= 1 + _LATER_STOPS:
            stops.append([info[key] for key in ("minute", "station", "vehicle", "intervention")])
        if (made[env.batch.booked_minutes[0] >= 0] > _LATER_STOPS).all():
            break
    return np.array(stops, np.int64)


def _example_flows(city: DispatchScenario) -> Ints:
    flows, chosen = example_days(city, "test", _JUDGED_DAYS, "trailing")
    return np.asarray(flows[chosen[0][chosen[0] >= 0]])


def _advice_for(van: int, city: DispatchScenario, stops: Ints, flows: Ints) -> VanAdvice:
    here, its_stops = city.vehicle_starts[van], np.flatnonzero(stops[:, VEHICLE] == van)
    before = stops[: its_stops[0] if len(its_stops) else None]
    stock = (city.initial_stocks or ())[here] + before[before[:, STATION] == here, MOVE].sum()
    plan = tuple(
        PlannedStop(city.station_ids[at], _name(city, at), clock_label(minute), move)
        for minute, at, _, move in stops[its_stops[1:]].tolist()
    )
    return VanAdvice(
        city.station_ids[here],
        _name(city, here),
        int(stock),
        city.capacities[here] - int(stock),
        int((city.vehicle_loads or ())[van] or 0),
        int(stops[its_stops[:1], MOVE].sum()),
        plan[0].station if plan else None,
        plan[0].arrival if plan else None,
        plan,
        _riders_saved(van, city, stops[its_stops], flows),
    )


def _name(city: DispatchScenario, station: int) -> str:
    return city.station_names[station] or city.station_ids[station]


def _riders_saved(van: int, city: DispatchScenario, stops: Ints, flows: Ints) -> float:
    if not stops[:, MOVE].any() or not len(flows):
        return 0.0
    length, (served, stations) = (
        city.fleet.epoch_minutes,
        np.unique(stops[:, STATION], return_inverse=True),
    )
    now, epochs = city.vehicle_shifts[van][0] // length, stops[:, MINUTE] // length
    end = max(now + _JUDGED_MINUTES // length, epochs[-1] + 1)
    docks, stocks = city.fleet.docks[served], np.array(city.initial_stocks)[served]
    places, load = [city.vehicle_capacities[van]], np.array(city.vehicle_loads)[[van]]
    saved = 0
    for flow in flows[:, served, now:end]:
        day = NetworkProblem(
            docks, stocks, flow, places, load, epochs - now, stations, 0 * stations
        )
        moves = nearest_real_plan(day, np.ascontiguousarray(stops[:, MOVE]))
        saved += simulate_network(day).loss - simulate_network(day, moves).loss
    return round(saved / len(flows), 2)
