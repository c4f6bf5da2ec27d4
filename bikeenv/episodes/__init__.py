"""The engine behind the envs, the view of it that policies read, actions and rendering.

It may import scenarios, model, inputs and kernels.
"""
