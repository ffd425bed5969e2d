"""Cards, dice and boards as a player sees them. `table.py` says which games have a display."""
