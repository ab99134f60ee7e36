"""Settings, and the world of satellites and users that they resolve to."""
