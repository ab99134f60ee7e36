"""A user's own functions in a study: what they are told, and what they depend on."""
