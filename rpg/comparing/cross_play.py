"""`rpg.cross_play`: every policy against every other."""

import itertools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from envs.arrays import Floats
from envs.errors import require
from envs.forms.strategies import part
from envs.game import Game, GameLike, load_game
from envs.sampling.draws import derive_seed
from envs.sampling.lineup import require_every_seat
from envs.sampling.player import Player
from envs.sampling.teams import constant_sum
from envs.storage import PathLike, expand_home
from rpg.comparing.logged import grouped, one_for_each_seed, only_finished
from rpg.comparing.ratings import alpha_ranks, nash_averages
from rpg.evaluation.blinds import with_mbb
from rpg.evaluation.evaluate import checked_sampling, checked_threads
from rpg.evaluation.exact import native_matches
from rpg.evaluation.figures import over_seeds
from rpg.evaluation.matches import default_episodes, is_exact_match, versus
from rpg.players.loading import PolicyLike, is_stored, load_players
from rpg.players.policy import Policy, TablePolicy
from rpg.players.solved.effort import solving_bots
from rpg.runs.checkpoints.format import FOLDER
from rpg.runs.code import Code, opens_runs
from rpg.runs.folder import is_run
from rpg.runs.reporting.progress import ProgressBar
from rpg.viewing.output import check_output

Entrant = tuple[str, list[PolicyLike]]  # a name, and a policy from each seed


@opens_runs
def cross_play(
    policies: Sequence[PolicyLike] | Mapping[str, PolicyLike] | PathLike,
    game: GameLike | None = None,
    *,
    which: str = "final",
    episodes: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    threads: int = 1,
    progress: bool = True,
    network: Code | None = None,
    agent: Code | None = None,
    trust_code: bool = False,
) -> dict[str, Any]:
    """Return what `rpg cross-play --json` prints. A dict of policies gives them names.

    `returns[i][j]` is the mean over seats of what policy i earns while j plays all the others. It is exact
    if the game has a tree, or if it is native and `episodes` is not given. Otherwise it is sampled from
    `episodes` for each seat. A folder of runs gives a policy for each setting, with its seeds pooled.
    `which` applies to runs, and `out` names a heat map.
    """
    threads = checked_threads(threads)
    episodes, seed = checked_sampling(episodes, seed)
    picture = None if out is None else check_output(out, (".png", ".svg", ".pdf"))
    entrants = _entrants(policies, game)
    sources = [source for _, own in entrants for source in own]
    require(len(sources) >= 2, "Cross-play needs a list of two or more policies. For one, use `rpg eval`.")
    with solving_bots(threads=threads, progress=progress):
        loaded = [_as_table(require_every_seat(x)) for x in load_players(sources, game, which)]
    played, seeds = loaded[0].game, [len(own) for _, own in entrants]
    result: dict[str, Any] = {"game": played.name, "policies": [name for name, _ in entrants], "seeds": seeds}
    if episodes is None and (outcome := native_matches(loaded, threads, progress)):
        earned = np.concatenate([outcome.returns, outcome.returns.mean(axis=2, keepdims=True)], axis=2)
        margins = np.zeros_like(earned)
    else:
        episodes = episodes or default_episodes(played, *loaded)
        earned, margins = _play_all(loaded, episodes, seed, progress)
        result |= {} if is_exact_match(played, *loaded) else {"episodes": episodes}
    earned, margins = _pooled(earned, margins, seeds)
    result |= with_mbb(_table(earned, margins), played) | _ratings(earned[..., -1], played)
    if picture:
        from rpg.comparing.plots.heat_map import write_heat_map  # Matplotlib is slow to import

        write_heat_map(picture, result)
        result["out"] = str(picture)
    return result | played.recall_note


def _entrants(policies: Any, game: GameLike | None) -> list[Entrant]:
    if isinstance(policies, Mapping):
        named = list(policies.items())
    else:
        listed = policies if isinstance(policies, list | tuple) else [policies]
        named = [(_name(number, source), source) for number, source in enumerate(listed, 1)]
    entrants: list[Entrant] = []
    for name, source in named:
        if not _holds_runs(source):
            entrants.append((name, [source]))
            continue
        own = _runs_in(source, game)
        is_named = isinstance(policies, Mapping) or sum(_holds_runs(each) for _, each in named) > 1
        for label, runs in own:
            entrants.append((label if not is_named else f"{name}: {label}" if own[1:] else name, runs))
    return entrants


def _holds_runs(source: PolicyLike) -> bool:
    if not (is_stored(source) and (folder := Path(expand_home(source))).is_dir()):
        return False
    return not (is_run(folder) or folder.name == FOLDER or (folder / FOLDER).exists())


def _runs_in(folder: PathLike, game: GameLike | None) -> list[Entrant]:
    games = grouped(folder, None)
    if len(games) > 1 and game is not None:
        wanted = load_game(game)
        found = {title: x for title, x in games.items() if next(iter(x.values()))[0].is_of(wanted)}
        games = found or games
    require(len(games) == 1, f"{folder} holds runs of {' and '.join(games)}. Choose one with --game.")
    (groups,) = games.values()
    kept = {
        label: one_for_each_seed(label, only_finished(runs), lambda run: 0) for label, runs in groups.items()
    }
    require(any(kept.values()), f"No run in {folder} has finished its budget. Name the runs one by one.")
    return [(label, [run.path for run in runs]) for label, runs in kept.items() if runs]


def _name(number: int, source: PolicyLike) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else f"policy {number}"


def _as_table(player: Player) -> Player:
    """So that a network is asked once, and not for each of its matches."""
    if isinstance(player, Policy) and player.game.has_tree:
        return TablePolicy(player.game, player.strategy())
    return player


def _play_all(players: Sequence[Player], episodes: int, seed: int, progress: bool) -> tuple[Floats, Floats]:
    """[n, n, P + 1] the returns in each seat and then their mean, and the half-widths of their intervals."""
    game, count = players[0].game, len(players)
    # With two players and a known sum, one match says what both sides earn.
    total = constant_sum(game) if game.num_players == 2 else None
    pairs = [(i, j) for i, j in itertools.product(range(count), repeat=2) if total is None or i <= j]
    earned, margins = np.zeros((2, count, count, game.num_players + 1))
    with ProgressBar("cross-play", enabled=progress and not is_exact_match(game, *players)) as bar:
        for done, (i, j) in enumerate(pairs):
            told = part(bar.update, done, len(pairs))
            found = versus(players[i], players[j], episodes, derive_seed(seed, i, j), told)
            earned[i, j] = *found["returns"], found["return"]
            margins[i, j, :-1], margins[i, j, -1] = found.get("returns_ci95", 0.0), found["ci95"]
            if total is not None and i != j:
                earned[j, i], margins[j, i] = total - earned[i, j, [1, 0, 2]], margins[i, j, [1, 0, 2]]
            elif total is not None:
                earned[i, i, -1], margins[i, i, -1] = total / 2, 0.0
    return earned, margins


def _pooled(earned: Floats, margins: Floats, seeds: list[int]) -> tuple[Floats, Floats]:
    """Each seed meets each of the other's. The intervals then also cover how both sides' seeds differ."""
    places = np.split(np.arange(sum(seeds)), np.cumsum(seeds)[:-1])
    means, widths = np.zeros((2, len(seeds), len(seeds), earned.shape[2]))
    for (i, own), (j, others) in itertools.product(enumerate(places), repeat=2):
        block = earned[np.ix_(own, others)]
        by_seed = [block.mean(axis=1), block.mean(axis=0)]
        spreads = [over_seeds(x) for x in ([np.add(*by_seed)] if i == j else by_seed) if len(x) > 1]
        sampling = np.square(margins[np.ix_(own, others)]).mean(axis=(0, 1)) / (len(own) * len(others))
        means[i, j] = block.mean(axis=(0, 1))
        widths[i, j] = np.sqrt(sampling + sum((x.high - x.mean) ** 2 for x in spreads))
    return means, np.where(widths > 1e-12 * np.abs(earned).max(), widths, 0.0)


def _table(earned: Floats, margins: Floats) -> dict[str, Any]:
    returns, ci95 = earned[..., -1], margins[..., -1]
    others = ~np.eye(len(returns), dtype=bool) if len(returns) > 1 else np.ones((1, 1), bool)
    arrays = {
        "returns": returns,
        "ci95": ci95,
        "seat_returns": earned[..., :-1],
        "seat_returns_ci95": margins[..., :-1],
        "mean_returns": returns.mean(axis=1, where=others),
        "mean_returns_ci95": ci95.mean(axis=1, where=others),  # as wide as it can be: the cells share seeds
    }
    return {key: x.tolist() for key, x in arrays.items()}


def _ratings(returns: Floats, game: Game) -> dict[str, Any]:
    if constant_sum(game) is None:
        return {"rated_by": "α-Rank", "ratings": alpha_ranks(returns).tolist()}
    return {"rated_by": "Nash averaging", "ratings": nash_averages(returns).tolist()}
