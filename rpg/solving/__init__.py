"""Solving a game exactly: the run around a solver, and solvers as bots."""
