"""Results out: the folders that runs, sweeps and the reproduction of the paper write."""
