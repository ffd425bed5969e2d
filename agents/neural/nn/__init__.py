"""The torch parts that the agents are built from: networks, links, losses and the optimizer."""
