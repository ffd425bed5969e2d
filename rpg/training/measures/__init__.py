"""What a run measures as it goes."""
