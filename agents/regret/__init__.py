"""Regret minimizers, their circuits, and the solvers that run them over a game's tree."""
