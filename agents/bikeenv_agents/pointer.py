"""The policy class of the learner `pointer`, for training scripts of your own. It loads torch."""

from bikeenv_agents.learners.pointer_policy import PointerPolicy

__all__ = ["PointerPolicy"]
