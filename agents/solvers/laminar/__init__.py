"""Laminar regret decomposition (Farina, Kroer and Sandholm 2019): CFR with convex local losses and sets."""
