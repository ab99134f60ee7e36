"""Sweeps: their grid of settings, their trials, and the statistics of the results."""
