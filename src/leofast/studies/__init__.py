"""Runs and sweeps, their journal, and the workers that carry them out."""
