"""Running sums for each infostate, in bounded memory."""
