"""`rpg.cross_play`: every policy against every other."""

import itertools
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyspiel

from envs.arrays import Floats
from envs.errors import require
from envs.game import GameLike
from envs.sampling.draws import derive_seed
from rpg.evaluation.blinds import with_mbb
from rpg.evaluation.evaluate import checked_sampling, checked_threads, versus
from rpg.evaluation.exact import native_matches
from rpg.players.loading import PolicyLike, is_stored, load_policy
from rpg.players.policy import Policy, TablePolicy
from rpg.players.solved.effort import solving_bots
from rpg.runs.code import Code, opens_runs
from rpg.runs.reporting.progress import ProgressBar

_UTILITY = pyspiel.GameType.Utility


@opens_runs
def cross_play(
    policies: Sequence[PolicyLike] | Mapping[str, PolicyLike],
    game: GameLike | None = None,
    *,
    which: str = "final",
    episodes: int | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: bool = True,
    network: Code | None = None,
    agent: Code | None = None,
    trust_code: bool = False,
) -> dict[str, Any]:
    """Return what `rpg cross-play --json` prints. A dict of policies gives them names.

    `returns[i][j]` is the mean over seats of what policy i earns while j plays all the others. It is exact
    if the game has a tree, or if it is native and `episodes` is not given. Otherwise it is sampled from
    `episodes` for each seat. `which` applies to runs.
    """
    threads = checked_threads(threads)
    episodes, seed = checked_sampling(episodes, seed)
    several = isinstance(policies, list | tuple | Mapping) and len(policies) >= 2
    require(several, "Cross-play needs a list of two or more policies. For one, use `rpg eval`.")
    sources = list(policies.values() if isinstance(policies, Mapping) else policies)
    names = list(policies) if isinstance(policies, Mapping) else [_name(*x) for x in enumerate(sources)]
    with solving_bots(threads=threads, progress=progress):
        loaded = _load_all(sources, game, which)
    played, count = loaded[0].game, len(loaded)
    result: dict[str, Any] = {"game": played.name, "policies": names, **played.recall_note}
    if episodes is None and (outcome := native_matches(loaded, threads, progress)):
        return result | with_mbb(_table(outcome.returns.mean(axis=2), np.zeros((count, count))), played)
    # With two players and a known sum, one match says what both sides earn.
    constant = played.spiel.get_type().utility in (_UTILITY.ZERO_SUM, _UTILITY.CONSTANT_SUM)
    total = (played.spiel.utility_sum() or 0.0) if constant and played.num_players == 2 else None
    pairs = [(i, j) for i, j in itertools.product(range(count), repeat=2) if total is None or i < j]
    returns, ci95 = np.full((count, count), (total or 0.0) / 2), np.zeros((count, count))
    silent = ProgressBar("", enabled=False)
    with ProgressBar("cross-play", enabled=progress and not played.has_tree) as bar:
        for done, (i, j) in enumerate(pairs, 1):
            found = versus(loaded[i], loaded[j], episodes, derive_seed(seed, i, j), silent)
            returns[i, j], ci95[i, j], episodes = found["return"], found["ci95"], found.get("episodes")
            if total is not None:
                returns[j, i], ci95[j, i] = total - returns[i, j], ci95[i, j]
            bar.update(done / len(pairs))
    return result | with_mbb(_table(returns, ci95), played) | ({"episodes": episodes} if episodes else {})


def _table(returns: Floats, ci95: Floats) -> dict[str, Any]:
    means = (returns.sum(axis=1) - returns.diagonal()) / (len(returns) - 1)
    return {"returns": returns.tolist(), "ci95": ci95.tolist(), "mean_returns": means.tolist()}


def _name(index: int, source: PolicyLike) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else f"policy {index + 1}"


def _load_all(sources: list[PolicyLike], game: GameLike | None, which: str) -> list[Policy]:
    """Those that know their game go first, and tell the others."""
    loaded: dict[int, Policy] = {}
    knows = [is_stored(source) or hasattr(source, "game") for source in sources]
    for i in sorted(range(len(sources)), key=lambda i: not knows[i]):
        policy = load_policy(sources[i], game, which=which if is_stored(sources[i]) else "final")
        game = policy.game
        loaded[i] = TablePolicy(game, policy.strategy()) if game.has_tree else policy
    return [loaded[i] for i in range(len(sources))]
