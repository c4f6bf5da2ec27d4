"""Bike repositioning at one station or many: exact solvers, and Gymnasium envs built on them."""

import sys
from importlib.metadata import version

import gymnasium

from bikeenv.dispatch.generator import generate_city
from bikeenv.dispatch.scenario import DispatchScenario
from bikeenv.env import DispatchEnv, NetworkEnv, OneStationEnv
from bikeenv.errors import InputError
from bikeenv.inputs.moved_names import keep_place
from bikeenv.kinds import KINDS
from bikeenv.loading import load_problem, load_scenario, save_scenario
from bikeenv.model.costs import Costs
from bikeenv.model.counts import Counts
from bikeenv.model.problem import Problem
from bikeenv.model.simulation import Trajectory
from bikeenv.model.solver import Solution
from bikeenv.network.formats import builtin_networks
from bikeenv.network.problem import NetworkProblem
from bikeenv.network.scenario import NetworkScenario
from bikeenv.scenarios.demand import FixedDemand, GeneratedDemand, PoissonDemand
from bikeenv.scenarios.recorded import RecordedDemand
from bikeenv.solving import simulate, solve, solve_many
from bikeenv.station.formats import builtin_scenarios
from bikeenv.station.generator import generate_station
from bikeenv.station.scenario import Scenario
from bikeenv.station.view import Batch
from bikeenv.vector import DispatchVectorEnv, NetworkVectorEnv, OneStationVectorEnv
from bikeenv.wrappers import Recordable

__version__ = version("bikeenv")
__all__ = [
    "Batch",
    "Costs",
    "Counts",
    "DispatchEnv",
    "DispatchScenario",
    "DispatchVectorEnv",
    "FixedDemand",
    "GeneratedDemand",
    "InputError",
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
    "Scenario",
    "Solution",
    "Trajectory",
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

keep_place("bikeenv.scenarios.scenario", Scenario)
# A pickle names its classes' modules, and those of the first release named these.
for _moved in (Problem, Counts, Trajectory, Solution, Scenario, PoissonDemand, RecordedDemand):
    sys.modules[f"bikeenv.{_moved.__module__.split('.')[-1]}"] = sys.modules[_moved.__module__]

for _kind in KINDS.values():
    gymnasium.register(
        _kind.env_id,
        entry_point=f"bikeenv.env:{_kind.env}",
        vector_entry_point=f"bikeenv.vector:{_kind.vector_env}",
    )
