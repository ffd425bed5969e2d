"""Run folders: settings, metrics and checkpoints, for every job that iterates."""
