"""Rules that learn. Nothing here writes files or prints."""
