"""Policies as files that other programs read."""
