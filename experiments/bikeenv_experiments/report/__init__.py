"""Tables, figures and the page that hold the results of a run.

It may import analysis, jobs and config.
"""
