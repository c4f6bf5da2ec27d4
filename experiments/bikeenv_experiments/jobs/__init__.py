"""A config as jobs, the workers that do them, and the run folder that keeps their results.

It may import config.
"""
