"""Which column of a table plays which role, and reading its times."""
