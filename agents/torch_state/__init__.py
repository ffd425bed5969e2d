"""torch's global state, kept apart from the caller's and from other threads'."""

from agents.torch_state.generator import reseed, seeded
from agents.torch_state.modes import plain_torch
from agents.torch_state.threads import own_threads

__all__ = ["own_threads", "plain_torch", "reseed", "seeded"]
