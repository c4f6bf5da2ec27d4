"""One station, as the layers above see it."""

from bikeenv.episodes.actions import ACTIONS
from bikeenv.episodes.kind import Kind, Starter
from bikeenv.episodes.visits import OPTIONS
from bikeenv.model.problem import Problem
from bikeenv.station import formats, text
from bikeenv.station.engine import StationEngine
from bikeenv.station.scenario import Scenario, known_problem
from bikeenv.station.view import Batch

STATION = Kind(
    name="one station",
    scenario=Scenario,
    problem=Problem,
    engine=StationEngine,
    view=Batch,
    env="OneStationEnv",
    vector_env="OneStationVectorEnv",
    options=OPTIONS,
    actions=ACTIONS,
    exact=True,
    baselines=("oracle", "do-nothing", "half-full", "forecast"),
    planners=("adaptive", "sampling"),
    episodes=2000,
    starter=lambda _: Starter(("sdp", "adaptive"), 300_000, 2000),
    signs_in_file=formats.signs_of_a_station,
    read_scenario=formats.station_from_document,
    read_problem=formats.station_problem,
    known_problem=known_problem,
    files=formats.station_texts,
    describe=text.describe_station,
    text=text.station_text,
    plots="bikeenv.station.plotting",
)
