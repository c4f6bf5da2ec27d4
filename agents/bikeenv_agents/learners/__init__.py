"""Policies that are trained, with torch.

They may import `learner`, `policy`, `vec_env` and the planners.
"""
