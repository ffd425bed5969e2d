"""Policy-space response oracles: a population that grows by responses to itself."""
