"""One station: its scenarios and their files, its engine and view, its plots and its Kind.

It may import episodes, scenarios, trips, model, inputs and kernels.
"""
