"""A planner's questions: which loads to bring, when to call, and what one more unit saves.

Each function takes one known day (a Problem), for which it is exact, or a scenario of many days,
for which it decides on training days. Losses and costs are those of the oracle.
It may import every other room, but not the envs.
"""

from bikeenv.planning.loads import Savings, best_loads, marginal_savings
from bikeenv.planning.routes import best_routes
from bikeenv.planning.samples import Proposal, assess
from bikeenv.planning.schedules import best_schedules

__all__ = [
    "Proposal",
    "Savings",
    "assess",
    "best_loads",
    "best_routes",
    "best_schedules",
    "marginal_savings",
]
