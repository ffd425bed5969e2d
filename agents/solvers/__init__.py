"""Solvers that work on a game's whole sequence form."""
