"""The oracle, baselines, planners and learners for bikeenv. Only learners load torch."""

from bikeenv.inputs.moved_names import keep_place
from bikeenv_agents.advice import Advice, advise
from bikeenv_agents.fleet_advice import FleetAdvice, advise_fleet
from bikeenv_agents.learner import Learner, Task
from bikeenv_agents.planners.example_days import Forecast, OneStation, Sampling
from bikeenv_agents.policy import Policy
from bikeenv_agents.registry import make_learner, make_policy
from bikeenv_agents.storage import load_agent, load_sb3_model, pretrained_agents, save_agent

__all__ = [
    "Advice",
    "FleetAdvice",
    "Learner",
    "Policy",
    "Task",
    "advise",
    "advise_fleet",
    "load_agent",
    "load_sb3_model",
    "make_learner",
    "make_policy",
    "pretrained_agents",
    "save_agent",
]

keep_place("bikeenv_agents.planners.examples", Forecast, Sampling, OneStation)
