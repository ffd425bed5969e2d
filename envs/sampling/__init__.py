"""Episodes in batches: the batch, its random draws, and the samplers that make it."""
