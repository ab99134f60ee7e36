"""Which column of a table holds what, judged by names and values together, and how to read it."""
