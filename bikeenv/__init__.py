"""One-station bike repositioning: an exact solver, and a Gymnasium environment built on it."""

from importlib.metadata import version

import gymnasium

from bikeenv.batch import Batch
from bikeenv.counts import Counts
from bikeenv.demand import FixedDemand, GeneratedDemand, PoissonDemand
from bikeenv.env import OneStationEnv
from bikeenv.errors import InputError
from bikeenv.problem import Problem
from bikeenv.recorded import RecordedDemand
from bikeenv.scenario import Scenario
from bikeenv.scenario_files import builtin_scenarios, load_problem, load_scenario, save_scenario
from bikeenv.simulation import Trajectory, simulate
from bikeenv.solver import Solution, solve, solve_many
from bikeenv.vector import OneStationVectorEnv

__version__ = version("bikeenv")
__all__ = [
    "Batch",
    "Counts",
    "FixedDemand",
    "GeneratedDemand",
    "InputError",
    "OneStationEnv",
    "OneStationVectorEnv",
    "PoissonDemand",
    "Problem",
    "RecordedDemand",
    "Scenario",
    "Solution",
    "Trajectory",
    "builtin_scenarios",
    "load_problem",
    "load_scenario",
    "save_scenario",
    "simulate",
    "solve",
    "solve_many",
]

gymnasium.register(
    "bikeenv/OneStation-v0",
    entry_point="bikeenv.env:OneStationEnv",
    vector_entry_point="bikeenv.vector:OneStationVectorEnv",
)
