"""More than one process: sweeps of runs, and sampling on Ray."""
