"""Ephemerides, users and scenarios in; results out."""
