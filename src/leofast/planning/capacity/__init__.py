"""The highest rate that a frame can give all its users: the search for it, and the closed form that bounds it."""
