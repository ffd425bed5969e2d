"""Settings as checked values."""
