"""One station with everything known: problems, counts, simulation and the exact solver.

It may import inputs and kernels.
"""
