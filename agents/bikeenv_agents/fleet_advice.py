"""Where the vans should go now, from the operator's live feed."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bikeenv import InputError, RidersScenario
from bikeenv.episodes.wording import counted
from bikeenv.kernels.compiling import Ints
from bikeenv.kernels.driving import MINUTE, MOVE, STATION, VEHICLE
from bikeenv.kernels.riding import DAY, minutes_to_next_stop
from bikeenv.loading import AnyScenarioLike, load_as
from bikeenv.riders.kind import RIDERS
from bikeenv.scenarios.clock import clock_label, clock_minutes
from bikeenv.scenarios.recorded import parse_day
from bikeenv_agents.any_agent import AgentLike, describe_agent, named_agent
from bikeenv_agents.evaluation import steps_of
from bikeenv_agents.live_city import Note, PresentEnv, Van, city_now, demand_on, first_stops
from bikeenv_agents.plan_effects import Effects, effects_of
from bikeenv_agents.planners.beam import Beam
from bikeenv_agents.policy import Policy, derive_seed
from bikeenv_agents.random_state import kept_random_state
from bikeenv_agents.registry import best_planner
from bikeenv_agents.wrapping import WrapperLike

if TYPE_CHECKING:
    from bikeenv.network.live_state import LiveState

_LATER_STOPS, _JUDGED_DAYS, _LEAST_SAVED = 3, 40, 0.05
# In minutes: from the feed's time to one that is asked for, and from a van's due time to now.
_FAR_FROM_THE_FEED, _MOST_OVERDUE = 30, 60
# A time this near to the feed's, but beyond a midnight, is of that other day.
_ACROSS_MIDNIGHT = 180
_UNTESTED = "This advice has been tested in simulation only."


@dataclass(frozen=True)
class PlannedStop:
    """A later stop, if trips go as forecast. `station` is an id, and `arrival` a clock time."""

    station: str
    name: str
    arrival: str
    intervention: int
    reason: str = ""
    broken_bikes: int = 0


@dataclass(frozen=True)
class VanAdvice:
    """What one van should do.

    Attributes:
        station: the id of the station at which it stands or is due, and `name` its name.
        stock: the bikes there, after the move of any van that is there before it.
            A van that is due later may find others.
        free_docks: likewise.
        load: the bikes on the van.
        intervention: the bikes to unload; a negative number loads them.
        next_station: an id; its own to wait, and None if its shift is over.
        arrival: the clock time of that stop.
        plan: its next few stops, from `next_station` on. Ask again at each.
        riders_saved: by this move and its plan, against doing nothing, up to the advice's
            `saved_until`. It is the mean over example days.
        reason: for this move, in a line.
        broken_bikes: at this station.
        due: the clock time of this stop, if the van is still on its way.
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
    reason: str = ""
    broken_bikes: int = 0
    due: str | None = None


@dataclass(frozen=True)
class FleetAdvice:
    """The advice of `policy` for `day` at the local time `at`, with `notes` for the user.

    Riders who are saved are counted for `saved_hours`, until the clock time `saved_until`. That
    takes in the next rush.
    """

    vehicles: tuple[VanAdvice, ...]
    day: str
    at: str
    policy: str
    notes: tuple[str, ...]
    saved_until: str = ""
    saved_hours: float = 3


@kept_random_state()
def advise_fleet(
    scenario: AnyScenarioLike,
    status: str | os.PathLike[str],
    vans: Sequence[tuple[str, int] | tuple[str, int, str]],
    *,
    at: str | None = None,
    day: date | str | None = None,
    timezone: str | None = None,
    policy: AgentLike | None = None,
    map_file: str | os.PathLike[str] | None = None,
    env: Mapping[str, Any] | None = None,
    vec_normalize: str | os.PathLike[str] | None = None,
    headers: Mapping[str, str] | None = None,
    vehicle_capacity: int | None = None,
    vehicle_types: Sequence[str] = (),
    **wrappers: WrapperLike | None,
) -> FleetAdvice:
    """Say what each van should move, and where it should go next.

    Args:
        scenario: of Riders-v0, of dispatch or of a network.
        status: the file, or the http or https URL, of a GBFS station_status or gbfs.json.
        vans: each one's station, by id, name or a part of its name, and its load. A van that
            is on the road also has the clock time at which it is due there.
        at: a clock time such as "08:00"; by default the feed's own.
        day: by default the feed's own.
        timezone: by default the scenario's, or else the feed's.
        policy: anything that `evaluate` takes, with `env`, `vec_normalize` and wrappers as there;
            by default the best planner.
        map_file: a new .png, .svg or .pdf, for a map of the plans.
        headers: for a feed behind a key, such as {"X-Key": "..."}. They go to its own host only.
        vehicle_capacity: the places of each van, if they are not the scenario's.
        vehicle_types: the form factors or type ids that the vans handle; by default bicycles.
    """
    city = load_as(RIDERS, scenario)
    if not all(isinstance(van, list | tuple) and len(van) in (2, 3) for van in vans):
        raise InputError(f"vans: give a list of pairs such as ('443', 3), not {vans!r:.80}.")
    stations = [city.search_station(str(van[0]), f"van {i + 1}") for i, van in enumerate(vans)]
    asked = named_agent(best_planner(city)) if policy is None else policy
    agent = describe_agent(asked, None, env=env, vec_normalize=vec_normalize, **wrappers)
    chooser = agent.policy(city)
    if chooser.knows_the_day or chooser.env_options.get("foresight") == "perfect":
        raise InputError("policy: it needs the day's true flow, which nobody knows yet.")
    from bikeenv.network.live_state import read_live_state  # It loads polars.

    types = [vehicle_types] if isinstance(vehicle_types, str) else vehicle_types
    live = read_live_state(city, status, timezone=timezone, headers=headers, vehicle_types=types)
    notes = list(live.notes)
    today, minute = _moment(city, live, at, day, notes.append)
    placed = [
        Van(station, van[1], _due(f"van {i + 1}", minute, *van[2:]))
        for i, (station, van) in enumerate(zip(stations, vans, strict=True))
    ]
    demand = demand_on(city, today, max(_JUDGED_DAYS, getattr(chooser, "days", 0)), notes.append)
    now = city_now(city, live, placed, minute, demand, vehicle_capacity)
    present = PresentEnv(now, minute, first_stops(now, placed, notes.append), **chooser.env_options)
    stops = _planned_stops(chooser, present)
    examples = now.runs("test").examples(0, _JUDGED_DAYS)
    if isinstance(chooser, Beam):
        stops = _without_idle_work(now, stops, effects_of(now, minute, stops, examples))
    effects = effects_of(now, minute, stops, examples)
    advice = tuple(_advice_for(van, now, live, minute, stops, effects) for van in range(len(vans)))
    for station in np.unique(stops[live.broken[stops[:, STATION]] > 0, STATION]).tolist():
        broken = counted(int(live.broken[station]), "broken bike")
        notes.append(f"{city.station_label(station)} has {broken}, besides those that are counted.")
    if map_file is not None:
        from bikeenv.episodes.figures import save_figure
        from bikeenv.riders.plan_map import plan_figure

        figure = plan_figure(now, stops, live.broken, f"{today} {clock_label(minute)}")
        save_figure("map", Path(map_file), figure)
    horizon = (clock_label(effects.until % DAY), round((effects.until - minute) / 60, 1))
    told = (str(today), clock_label(minute), agent.name, (*notes, _UNTESTED))
    return FleetAdvice(advice, *told, *horizon)


def _moment(
    city: RidersScenario, live: "LiveState", at: str | None, day: date | str | None, note: Note
) -> tuple[np.datetime64, int]:
    if live.local_time is None and at is None:
        raise InputError(
            f"The feed is of {live.time:%Y-%m-%d %H:%M} UTC, and the city's time zone is not "
            "known. Give it, as in --timezone Europe/Oslo, or give the local time with --at 08:00."
        )
    # Without a zone, the sun's time at the city tells the date.
    local: datetime = live.local_time or live.time + timedelta(hours=_hours_east(city))
    of_feed = 60 * local.hour + local.minute
    minute = of_feed if at is None else clock_minutes("at", at)
    today = parse_day("day", local.date() if day is None else day)
    apart = (today - np.datetime64(local.date())).astype(int) * DAY + minute - of_feed
    if day is None and abs(apart) >= DAY - _ACROSS_MIDNIGHT:
        today, apart = today - np.sign(apart), apart - np.sign(apart) * DAY
    if abs(apart) > (_FAR_FROM_THE_FEED if live.local_time else 6 * _FAR_FROM_THE_FEED):
        note(
            f"Warning: the feed is of {live.local_time or live.time:%H:%M %Z on %Y-%m-%d}, "
            f"but the advice is for {clock_label(minute)} on {today}."
        )
    return today, minute


def _hours_east(city: RidersScenario) -> float:
    known = city.positions[~np.isnan(city.positions[:, 1]), 1]
    return float(np.median(known)) / 15 if len(known) else 0.0


def _due(field: str, now: int, at: Any = None) -> int:
    """The minute of a van's first stop, which may be past midnight. A late van is there now."""
    ahead = (
        0 if at is None else (clock_minutes(field, at) - now + _MOST_OVERDUE) % DAY - _MOST_OVERDUE
    )
    if ahead > DAY // 2:
        raise InputError(f"{field}: is due at {at}, long before the advice's {clock_label(now)}.")
    return now + max(0, ahead)


def _planned_stops(policy: Policy, env: PresentEnv) -> Ints:
    """[stops, columns of kernels/driving.py]: each van's first few in its shift, as it plays."""
    policy.seed(derive_seed("act", 0))
    ends = env.shift_ends
    each: list[list[list[int]]] = [[] for _ in ends]
    for _, info in steps_of(policy, env, [{}]):
        van = info["vehicle"]
        if len(each[van]) <= _LATER_STOPS and info["minute"] < ends[van]:
            each[van].append(
                [info[key] for key in ("minute", "station", "vehicle", "intervention")]
            )
        # Wrappers may have taken the env beyond this step, so only the step's own minute counts.
        if all(
            len(its) > _LATER_STOPS or info["minute"] >= end
            for its, end in zip(each, ends, strict=True)
        ):
            break
    return _in_order(each)


def _in_order(each: Iterable[list[list[int]]]) -> Ints:
    return np.array(sorted((s for its in each for s in its), key=lambda s: s[MINUTE]), np.int64)


def _without_idle_work(city: RidersScenario, stops: Ints, effects: Effects) -> Ints:
    """The planner acts on the slightest gain in its example days. A van that saves nobody waits."""
    saved = np.bincount(stops[:, VEHICLE], effects.saved)
    stops[saved[stops[:, VEHICLE]] < _LEAST_SAVED, MOVE] = 0
    each = (stops[stops[:, VEHICLE] == van].tolist() for van in range(len(saved)))
    return _in_order(_without_idle_drives(its, city) for its in each)


def _without_idle_drives(stops: list[list[int]], city: RidersScenario) -> list[list[int]]:
    """The planner decides anew at each stop, so it may drive to one and then move nothing, or
    take back what it has just moved."""
    first, *visits = (list(visit) for _, visit in groupby(stops, lambda stop: stop[STATION]))
    worthwhile = [stop for visit in visits if sum(s[MOVE] for s in visit) for stop in visit]
    kept = stops[:1]
    for stop in first[1:] + worthwhile:
        minute, here, _, move = kept[-1]
        if stop[MOVE] or stop[STATION] == here:
            taken = minutes_to_next_stop(city.streets, here, move, stop[STATION])
            kept.append([minute + taken, *stop[1:]])
    if len(kept) == 1 < len(stops):
        return _without_idle_drives([kept[0], [*kept[0][:MOVE], 0]], city)
    return kept


def _advice_for(
    van: int, city: RidersScenario, live: "LiveState", now: int, stops: Ints, effects: Effects
) -> VanAdvice:
    its_stops = np.flatnonzero(stops[:, VEHICLE] == van)
    (minute, here, _, move), before = stops[its_stops[0]].tolist(), stops[: its_stops[0]]
    unloaded = int(before[before[:, STATION] == here, MOVE].sum())

    def planned(stop: int) -> PlannedStop:
        minute, at, _, move = stops[stop].tolist()
        name, told = city.station_names[at] or city.station_ids[at], effects.reasons[stop]
        return PlannedStop(
            city.station_ids[at], name, clock_label(minute % DAY), move, told, int(live.broken[at])
        )

    first, *plan = map(planned, its_stops.tolist())
    return VanAdvice(
        first.station,
        first.name,
        max(0, int(live.bikes[here]) + unloaded),
        max(0, int(live.free_docks[here]) - unloaded),
        int((city.vehicle_loads or ())[van] or 0),
        move,
        plan[0].station if plan else None,
        plan[0].arrival if plan else None,
        tuple(plan),
        round(float(effects.saved[its_stops].sum()), 2) + 0.0,
        first.reason,
        first.broken_bikes,
        first.arrival if minute > now else None,
    )
