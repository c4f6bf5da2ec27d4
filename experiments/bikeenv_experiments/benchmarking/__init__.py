"""Entering an agent in the benchmark, and freezing a task.

It may import evaluating, running, tasks and all that lies below them.
"""
