"""Games by name: OpenSpiel's, our own, and the trial that a game string must pass."""
