"""Keeping finished trials on disk, so that an interrupted study can resume."""
