"""The oracle, baselines, planners and learners for bikeenv. Only learners load torch."""

from bikeenv.inputs.pickles import keep_place
from bikeenv_agents.advice import Advice, advise
from bikeenv_agents.fleet_advice import FleetAdvice, advise_fleet
from bikeenv_agents.learner import Learner, Task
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

# A pickle, a config or an agent.json of an earlier release names a class by its module there.
for _former, _present, _moved, _discarded in (
    ("baselines", "planners.baselines", "DoNothing HalfFull Oracle Random", ""),
    ("hindsight", "learners.hindsight", "Hindsight HindsightSettings", ""),
    ("sampled_planners", "planners.example_days", "Forecast Sampling", "Examples"),
    ("sb3", "learners.sb3", "A2C DQN MaskablePPO PPO SAC SB3Learner", ""),
    ("sdp", "planners.sdp", "SDP", "Transitions"),
    (
        "planners.examples",
        "planners.example_days",
        "Forecast OneStation Sampling",
        "_EachStationAlone _NetworkExamples _StationExamples",
    ),
):
    keep_place(f"{__name__}.{_former}", f"{__name__}.{_present}", _moved, _discarded)
