"""Phantom tic-tac-toe and dark hex: board games in which neither player sees the other's stones."""
