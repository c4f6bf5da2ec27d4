"""The benchmark's frozen tasks, and the scores of policies on them.

It may import analysis, jobs and config.
"""
