"""Annealed settings."""


def anneal(start: float, end: float, progress: float) -> float:
    """From `start` to `end` as progress goes from 0 to 1: geometric, or linear if either is 0."""
    if start > 0 and end > 0:
        return float(start * (end / start) ** progress)
    return start + (end - start) * progress
