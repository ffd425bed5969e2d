"""Which policies can play on a native game's simulator, where OpenSpiel's states would be far slower."""

from collections.abc import Callable

from envs.arrays import Floats
from envs.native.simulator import States
from rpg.players.policy import Policy


def simulator_mixes(policy: Policy) -> Callable[[States], Floats] | None:
    """The policy's `on_simulator`, which is `probabilities` for the simulator's states, if it has one.

    It counts only beside the `probabilities` that it mirrors: a subclass with its own may play in any way.
    """
    owner = next(vars(each) for each in (policy, *type(policy).__mro__) if "probabilities" in vars(each))
    if "on_simulator" not in owner or policy.game.native is None or getattr(policy, "needs_states", False):
        return None
    return policy.on_simulator  # type: ignore[attr-defined]
