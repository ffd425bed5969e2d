"""Regret minimizers that are meta-learned for a distribution of games (Sychrovský et al., 2024)."""
