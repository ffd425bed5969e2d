"""Gambit's formats."""
