"""A user's code: naming it, importing it and trusting it."""
