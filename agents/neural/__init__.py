"""Agents that train networks on sampled episodes."""
