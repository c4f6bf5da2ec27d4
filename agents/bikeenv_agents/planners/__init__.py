"""Policies that need no training: the oracle, baselines and planners.

They may import `policy`, and never torch or a learner.
"""
