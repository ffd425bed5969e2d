"""A game as flat arrays: its compiler, cache and size, and exact work on its sequence form."""
