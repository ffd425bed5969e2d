"""`rpg.cross_play`: every policy against every other."""

import itertools
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyspiel

from envs.arrays import Floats
from envs.errors import require
from envs.forms.strategies import part
from envs.game import GameLike
from envs.sampling.draws import derive_seed
from envs.sampling.lineup import require_every_seat
from envs.sampling.player import Player
from rpg.evaluation.blinds import with_mbb
from rpg.evaluation.evaluate import checked_sampling, checked_threads
from rpg.evaluation.exact import native_matches
from rpg.evaluation.matches import default_episodes, is_exact_match, versus
from rpg.players.loading import PolicyLike, load_players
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
        loaded = [_as_table(require_every_seat(x)) for x in load_players(sources, game, which)]
    played, count = loaded[0].game, len(loaded)
    result: dict[str, Any] = {"game": played.name, "policies": names, **played.recall_note}
    if episodes is None and (outcome := native_matches(loaded, threads, progress)):
        return result | with_mbb(_table(outcome.returns.mean(axis=2), np.zeros((count, count))), played)
    # With two players and a known sum, one match says what both sides earn.
    constant = played.spiel.get_type().utility in (_UTILITY.ZERO_SUM, _UTILITY.CONSTANT_SUM)
    total = (played.spiel.utility_sum() or 0.0) if constant and played.num_players == 2 else None
    pairs = [(i, j) for i, j in itertools.product(range(count), repeat=2) if total is None or i < j]
    episodes = episodes or default_episodes(played, *loaded)
    returns, ci95 = np.full((count, count), (total or 0.0) / 2), np.zeros((count, count))
    with ProgressBar("cross-play", enabled=progress and not is_exact_match(played, *loaded)) as bar:
        for done, (i, j) in enumerate(pairs):
            found = versus(
                loaded[i], loaded[j], episodes, derive_seed(seed, i, j), part(bar.update, done, len(pairs))
            )
            returns[i, j], ci95[i, j] = found["return"], found["ci95"]
            result |= {"episodes": found["episodes"]} if "episodes" in found else {}
            if total is not None:
                returns[j, i], ci95[j, i] = total - returns[i, j], ci95[i, j]
    return result | with_mbb(_table(returns, ci95), played)


def _as_table(player: Player) -> Player:
    """So that a network is asked once, and not for each of its matches."""
    if isinstance(player, Policy) and player.game.has_tree:
        return TablePolicy(player.game, player.strategy())
    return player


def _table(returns: Floats, ci95: Floats) -> dict[str, Any]:
    means = (returns.sum(axis=1) - returns.diagonal()) / (len(returns) - 1)
    return {"returns": returns.tolist(), "ci95": ci95.tolist(), "mean_returns": means.tolist()}


def _name(index: int, source: PolicyLike) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else f"policy {index + 1}"
