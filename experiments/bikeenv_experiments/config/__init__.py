"""What a user asks for: a config's settings, overrides, sweeps and scenarios.

It imports no other room of this package.
"""
