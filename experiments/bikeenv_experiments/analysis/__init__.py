"""Results read from run folders, and their statistics.

It may import jobs and config.
"""
