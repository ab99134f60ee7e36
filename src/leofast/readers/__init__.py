"""Ephemerides and users, read from files."""
