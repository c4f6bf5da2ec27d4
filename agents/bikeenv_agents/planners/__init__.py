"""Policies that need no training: the oracle, baselines and planners.

They may import `policy` and `learner`, and never torch or anything in `learners`.
"""
