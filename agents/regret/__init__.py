"""Regret minimizers for one decision, their circuits and their guarantees."""
