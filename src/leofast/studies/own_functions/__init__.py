"""A user's own functions in a study: changing the channel, and finding what a function depends on."""
