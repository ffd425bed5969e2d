"""The facts that a plan is made from."""

from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from agents.neural.plan import Facts
from envs.game import Game
from envs.sampling.asking import uniform_actor
from envs.sampling.batch import NO_ROW, Batch, Layout
from envs.sampling.rows import row_keys
from envs.sampling.sampler import Sampler
from envs.sampling.survey import survey

_STEPS, _MOST_NUMBERS = 2_000, 2**22  # of the random play that is looked at closely
_FEWEST_EPISODES = 2


_MEASURED: WeakKeyDictionary[Game, Facts] = WeakKeyDictionary()


def measure(game: Game) -> Facts:
    if game not in _MEASURED:
        _MEASURED[game] = _measure(game)
    return _MEASURED[game]


def _measure(game: Game) -> Facts:
    usual, width = survey(game), game.features.size
    steps = 0 if usual.slow else min(_STEPS, _MOST_NUMBERS / width)
    episodes = max(int(steps / usual.steps_per_episode), _FEWEST_EPISODES)
    batch = _random_play(game, episodes)
    visits = np.bincount(batch.row, minlength=len(batch.key))
    mean = partial(_mean, weights=visits)
    tree = game.tree if game.has_tree else None
    return Facts(
        players=game.num_players,
        inputs=game.features.size,
        actions=game.num_actions,
        length=usual.steps_per_episode,
        branching=max(mean(batch.legal.sum(axis=1)), 1.0),
        recurrence=mean(visits > 1),
        payoff_scale=usual.payoff_scale,
        seat_scales=usual.seat_scales,
        opposed=game.num_players > 1 and not usual.has_common_payoffs,
        hidden=_has_hidden_state(game, min(episodes, 8)),
        forgets=_forgets(game, batch),
        slow=usual.slow,
        native=bool(game.native),
        nodes=tree.num_nodes if tree else None,
        rows=max(len(np.unique(row_keys(tree.features, tree.legal)) if tree else batch.key), 1),
    )


def describe(facts: Facts) -> str:
    sides = "who oppose each other" if facts.opposed else "with one aim"
    players = f"{facts.players} players {sides}" if facts.players > 1 else "1 player"
    return (
        f"{players}, {facts.inputs:,} inputs and {facts.actions:,} actions. In random play an episode has "
        f"{facts.length:.3g} decisions with {facts.branching:.3g} legal actions each, {facts.recurrence:.0%} "
        f"of them recur, and returns spread by {facts.payoff_scale:.3g}."
    )


def _random_play(game: Game, episodes: int, *, overviews: bool = False, memory: int = 0) -> Batch:
    kind, layout = "native" if game.native else "live", Layout(as_bytes=True, narrow=True, memory=memory)
    sampler = Sampler(game, kind=kind, overviews=overviews, layout=layout)
    return sampler.sample(uniform_actor, episodes, 0, explore=False)


def _mean(values: np.ndarray, weights: np.ndarray) -> float:
    return float(values @ weights / max(weights.sum(), 1))


def _forgets(game: Game, batch: Batch) -> bool:
    """An observation is trusted to hold the past only if many recur in `batch`, each after just one past."""
    kind = game.original.get_type()
    if (
        game.features.source != "observation tensor"
        or kind.information == kind.Information.PERFECT_INFORMATION
    ):
        return False
    pasts = _random_play(game, batch.episodes, memory=1).parent
    assert pasts is not None
    is_unproven = len(batch.key) > batch.steps / 2
    return bool((pasts != NO_ROW).any()) and (is_unproven or len(pasts) > len(batch.key))


def _has_hidden_state(game: Game, episodes: int) -> bool:
    kind = game.original.get_type()
    if kind.information == kind.Information.PERFECT_INFORMATION and kind.dynamics == kind.Dynamics.SEQUENTIAL:
        return False
    try:
        batch = _random_play(game, episodes, overviews=True)
    except Exception:  # a game need not answer for a player who is not to move, and each fails in its own way
        return False
    return batch.overview is not None and bool(np.isfinite(batch.overview).all())
