"""Where satellites and users are: constellations, Earth frames and the serving set."""
