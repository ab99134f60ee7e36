"""The rates and powers that given beams achieve, computed apart from the solvers."""
