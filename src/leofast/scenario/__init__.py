"""A scenario: its settings in `configuration/`, and the satellites, users and channels they give in `simulation/`."""
