"""Many stations that share vehicles: problems, the solver, scenarios and episodes.

It may import episodes, scenarios, trips, model, inputs and kernels.
"""
