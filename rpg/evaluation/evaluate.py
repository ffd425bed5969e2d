"""`rpg.evaluate`: exact where the game has a tree, and sampled where it has none."""

from typing import Any

from envs.game import GameLike
from rpg.evaluation.exact import exact_report, seat_returns
from rpg.loading import PolicyLike, load_policy


def evaluate(
    policy: PolicyLike,
    game: GameLike | None = None,
    *,
    which: str = "final",
    against: PolicyLike | None = None,
) -> dict[str, Any]:
    """Measure a policy, and return what `rpg eval --json` prints."""
    loaded = load_policy(policy, game, which=which)
    result = {"game": loaded.game.name, **exact_report(loaded)}
    if against is not None:
        opponent = load_policy(against, loaded.game)
        returns = seat_returns(loaded.game.tree, loaded.strategy(), opponent.strategy())
        result |= {"return": float(returns.mean()), "returns": returns.tolist(), "ci95": 0.0}
    return result
