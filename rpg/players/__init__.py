"""The kinds of player, and loading one from any source."""
