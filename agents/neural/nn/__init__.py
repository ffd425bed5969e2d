"""The torch parts that the agents are built from: networks, links, losses and the optimizer."""

NETWORKS = ("mlp", "gru", "resnet")  # here, so that a name can be checked without importing torch
PLAIN_NETWORKS = ("mlp", "gru")  # stacks of linear layers, which may have any inputs and outputs
