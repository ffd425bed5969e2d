"""Finding the faults of a game that would make its results wrong, each with a line of play that shows it."""
