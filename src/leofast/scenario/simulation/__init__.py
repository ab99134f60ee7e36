"""The satellites, users and channels that a scenario's settings describe."""
