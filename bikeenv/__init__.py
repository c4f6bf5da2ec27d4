"""Bike repositioning at one station or many: exact solvers, and Gymnasium envs built on them."""

from importlib.metadata import version

import gymnasium

from bikeenv.dispatch.generator import generate_city
from bikeenv.dispatch.scenario import DispatchScenario
from bikeenv.dispatch.view import DispatchBatch
from bikeenv.env import DispatchEnv, NetworkEnv, OneStationEnv, RidersEnv
from bikeenv.errors import InputError
from bikeenv.inputs.pickles import keep_place
from bikeenv.kinds import KINDS
from bikeenv.loading import load_problem, load_scenario, save_scenario
from bikeenv.model.costs import Costs
from bikeenv.model.counts import Counts
from bikeenv.model.problem import Problem
from bikeenv.model.simulation import Trajectory
from bikeenv.model.solver import Solution
from bikeenv.model.trip_log import TripLog
from bikeenv.network.formats import builtin_networks
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.scenario import NetworkScenario
from bikeenv.network.view import NetworkBatch
from bikeenv.riders.scenario import RidersScenario
from bikeenv.riders.view import RidersBatch
from bikeenv.scenarios.demand import FixedDemand, GeneratedDemand, PoissonDemand
from bikeenv.scenarios.recorded import RecordedDemand
from bikeenv.scenarios.trip_demand import FixedTrips, RecordedTrips, SampledTrips
from bikeenv.solving import simulate, solve, solve_many
from bikeenv.station.formats import builtin_scenarios
from bikeenv.station.generator import generate_station
from bikeenv.station.scenario import Scenario
from bikeenv.station.view import Batch
from bikeenv.vector import DispatchVectorEnv, NetworkVectorEnv, OneStationVectorEnv, RidersVectorEnv
from bikeenv.wrappers import Recordable

__version__ = version("bikeenv")
__all__ = [
    "Batch",
    "Costs",
    "Counts",
    "DispatchBatch",
    "DispatchEnv",
    "DispatchScenario",
    "DispatchVectorEnv",
    "FixedDemand",
    "FixedTrips",
    "GeneratedDemand",
    "InputError",
    "NetworkBatch",
    "NetworkEnv",
    "NetworkProblem",
    "NetworkScenario",
    "NetworkVectorEnv",
    "OneStationEnv",
    "OneStationVectorEnv",
    "PoissonDemand",
    "Problem",
    "Recordable",
    "RecordedDemand",
    "RecordedTrips",
    "RidersBatch",
    "RidersEnv",
    "RidersScenario",
    "RidersVectorEnv",
    "SampledTrips",
    "Scenario",
    "Solution",
    "Trajectory",
    "TripLog",
    "builtin_networks",
    "builtin_scenarios",
    "generate_city",
    "generate_station",
    "load_problem",
    "load_scenario",
    "save_scenario",
    "simulate",
    "solve",
    "solve_many",
]

# Where earlier releases defined what their pickles hold.
keep_place("bikeenv.actions", discarded="ActionCoding")
keep_place("bikeenv.batch", __name__, "Batch")
keep_place("bikeenv.counts", __name__, "Counts")
keep_place("bikeenv.day_table", discarded="DayTable")
keep_place("bikeenv.demand", __name__, "FixedDemand GeneratedDemand PoissonDemand", "Days")
keep_place("bikeenv.problem", __name__, "Problem")
keep_place("bikeenv.recorded", __name__, "RecordedDemand")
keep_place("bikeenv.scenario", __name__, "Scenario")
keep_place("bikeenv.simulation", __name__, "Trajectory")
keep_place("bikeenv.solver", __name__, "Solution")
keep_place("bikeenv.episodes.batch", __name__, "Batch")
keep_place("bikeenv.episodes.day_table", "bikeenv.station.day_table", "DayTable")
keep_place("bikeenv.episodes.engine", discarded="Opening Orders")
keep_place("bikeenv.episodes.station_engine", "bikeenv.station.engine", "StationEngine")
keep_place("bikeenv.kernels.compiling", discarded="_in_parts")
_STATE = "bikeenv.kernels.network_state"
keep_place(_STATE, _STATE, "Play=NetworkState Outlook=NetworkForecasts")
keep_place("bikeenv.network.engine", __name__, "NetworkBatch")
keep_place("bikeenv.scenarios.scenario", __name__, "Scenario")

for _kind in KINDS.values():
    gymnasium.register(
        _kind.env_id,
        entry_point=f"bikeenv.env:{_kind.env}",
        vector_entry_point=f"bikeenv.vector:{_kind.vector_env}",
    )
