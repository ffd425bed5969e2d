"""The sequence form of any game, compiled or native, and the exact work that is done on it."""
