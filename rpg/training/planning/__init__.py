"""From a game, a budget and what the user gave to every setting of a run."""
