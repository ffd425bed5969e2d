"""Families of similar games, for meta-learning."""
