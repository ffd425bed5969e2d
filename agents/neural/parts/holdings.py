"""What an agent holds, found by looking: for checking a checkpoint, and for sending to a worker."""

from typing import Any

from torch import Tensor

from agents.neural.nn.optimizer import Optimizer
from agents.neural.nn.state import Stateful
from agents.neural.nn.state.kinds import attributes
from agents.neural.parts.average import AveragePolicy
from agents.neural.parts.critic import Critic
from agents.neural.parts.replay import Replay
from agents.neural.parts.stores.store import Store


def held(agent: Stateful, kind: Any) -> dict[str, Any]:
    """All of that kind in the agent, its critic and its average, by their paths in a checkpoint."""
    found = {}
    for name, value in (attributes(agent) or {}).items():
        if isinstance(value, kind):
            found[name] = value
        elif isinstance(value, Critic | AveragePolicy):
            found |= {f"{name}.{path}": part for path, part in held(value, kind).items()}
    return found


def light_state(agent: Stateful) -> dict[str, Tensor]:
    """Its state with the optimizers, stores and replay emptied. They are most of it, and never act."""
    heavy = tuple(f"{path}." for path in held(agent, Optimizer | Store | Replay))
    return {key: x[:0] if x.ndim and key.startswith(heavy) else x for key, x in agent.state_dict().items()}
