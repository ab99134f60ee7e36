"""Pictures of runs, sweeps and the paper's figures. Only these modules import Matplotlib."""
