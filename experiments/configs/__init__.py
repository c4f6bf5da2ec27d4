"""The built-in experiments, runnable by name."""
