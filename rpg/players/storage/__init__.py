"""Policies in checkpoints and in CSV files."""
