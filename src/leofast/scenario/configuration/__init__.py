"""The settings of a scenario: their types, their checks, and their TOML files."""
