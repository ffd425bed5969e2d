"""One file for each algorithm, and the two steps that they share."""
