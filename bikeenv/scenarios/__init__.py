"""What episodes are drawn from: scenarios, demand, forecasts, their files and the built-in ones.

It may import trips, model, inputs and kernels.
"""
