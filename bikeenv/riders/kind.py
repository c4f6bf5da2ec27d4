"""Riders-v0, as the layers above see it."""

from dataclasses import replace
from typing import Any, cast

from bikeenv.dispatch.kind import DISPATCH
from bikeenv.dispatch.scenario import DispatchScenario, shift_label
from bikeenv.episodes.kind import Kind, Starter
from bikeenv.episodes.wording import counted, span
from bikeenv.network.scenario import NetworkScenario
from bikeenv.riders import formats
from bikeenv.riders.engine import RidersEngine
from bikeenv.riders.scenario import RidersScenario
from bikeenv.riders.view import RidersBatch


def _few_episodes(city: RidersScenario) -> int:
    """A step takes time in proportion to the stations."""
    return min(100, max(4, 4 * 10**6 // (len(city.capacities) * city.most_stops)))


def _starter(city: RidersScenario) -> Starter:
    beam = "{name: beam, tune: {fade: [0.92, 0.95], bike_cost: [0.025, 0.05]}}"
    steps = min(60_000, 6_000_000 // len(city.capacities))
    return Starter(("greedy", beam), steps, _few_episodes(city), "learned-beam")


def _describe(city: RidersScenario) -> str:
    docks, places = city.capacities, city.vehicle_capacities
    hours = ", ".join(dict.fromkeys(map(shift_label, city.vehicle_shifts)))
    walk = f" Riders walk up to {city.walk_metres} m to a bike." * bool(city.walk_metres)
    return (
        f"The city has {counted(len(docks), 'station')} of {span(docks)} docks, and is played "
        f"rider by rider for {counted(city.days, 'day')}. The policy chooses the stops of "
        f"{counted(len(places), 'van')} of {span(places)} places, in the hours {hours}. A stop "
        f"takes {city.stop_minutes} minutes, and {city.bike_minutes} more for each bike.{walk}"
    )


def _from_network(network: NetworkScenario) -> RidersScenario:
    return RidersScenario.from_dispatch(DispatchScenario.from_network(network))


RIDERS: Kind[RidersScenario] = replace(
    cast(Any, DISPATCH),
    name="a city played rider by rider",
    scenario=RidersScenario,
    engine=RidersEngine,
    view=RidersBatch,
    env="RidersEnv",
    vector_env="RidersVectorEnv",
    episodes=36,
    starter=_starter,
    signs_in_file=formats.signs_of_riders,
    read_scenario=formats.riders_from_document,
    files=formats.riders_texts,
    describe=_describe,
    validation_episodes=_few_episodes,
    adapters={
        DispatchScenario.env_id: RidersScenario.from_dispatch,
        NetworkScenario.env_id: _from_network,
    },
    spaces_of=DispatchScenario.env_id,
)
