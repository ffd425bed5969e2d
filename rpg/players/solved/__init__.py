"""Solvers as opponents."""
