"""An agent's batches, from the fastest way that its game and its opponent can be played."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from numpy.typing import NDArray

from envs.errors import require
from envs.game import Game
from envs.inputs.encoding import Encoding
from envs.sampling.batch import PLAIN, Actor, Batch, Layout, merge, with_explorers_among
from envs.sampling.learner import Learner
from envs.sampling.lineup import Fixed, Lineup, Rotation, open_seats
from envs.sampling.openspiel import OpenSpielStates, fastest_simulator
from envs.sampling.overview import NodeOverviews, Overview
from envs.sampling.player import Player
from envs.sampling.rollout import Draws, rollout
from envs.sampling.tree_sampler import TreeSampler, with_others_as_chance

_REMAINDERS = "<remainders>"


class Sampler:
    """Self-play, or with an `opponent` each of `seats` in turn: by default, all that it leaves open.

    `kind` is the setting `sampler`. An opponent that needs OpenSpiel's states gets them whatever it is.
    With `overviews`, each step also holds what was hidden from the player.
    """

    def __init__(
        self,
        game: Game,
        encoding: Encoding | None = None,
        kind: str = "auto",
        *,
        opponent: Player | None = None,
        seats: list[int] | None = None,
        stratified: bool = True,
        overviews: bool = False,
        layout: Layout = PLAIN,
    ) -> None:
        self._game, self._encoding, self._stratified = game, encoding or game.encoding(), stratified
        self._opponent, self._seats = opponent, seats or (open_seats(opponent) if opponent else [])
        self._overview = Overview(game, self._encoding) if overviews else None
        self._layout, is_plain = layout, not (layout.narrow or layout.memory)
        self._trees = self._on_tree() if kind in ("auto", "tree") and is_plain and game.has_tree else {}
        is_readable = game.native and game.native.simulator.reader(self._encoding)
        require(
            kind != "native" or opponent or is_readable,
            f"The encoding {self._encoding.name!r} needs OpenSpiel's states. Use --sampler live.",
        )
        others = opponent.seated.values() if opponent else ()
        self.simulator = (
            fastest_simulator(game, others) if kind != "live" and is_readable else OpenSpielStates(game)
        )

    def carry_remainders(self, seed: int) -> None:
        """From batch to batch, in self-play on a tree."""
        if None in self._trees:
            self._trees[None].carry_remainders(seed)

    def state(self) -> dict[str, NDArray[Any]]:
        return {_REMAINDERS: self._trees[None].remainders} if None in self._trees else {}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        if None in self._trees and _REMAINDERS in state:
            self._trees[None].remainders[:] = state[_REMAINDERS]

    def sample(self, actor: Actor, episodes: int, seed: int, *, explore: bool = True) -> Batch:
        if None in self._trees:
            return self._trees[None].sample(actor, episodes, seed, explore=explore)
        learner = Learner(
            self._game, actor, self._encoding, explore=explore, overview=self._overview, layout=self._layout
        )
        lineup: Lineup = (
            Rotation(learner, self._opponent, self._seats) if self._opponent else Fixed(learner.seated)
        )
        if not self._trees:
            draws: Draws = "stratified" if self._stratified else "independent"
            return rollout(self.simulator, lineup, episodes, seed, record=learner, draws=draws)
        batches = []
        for seating, share, own_seed in lineup.tables(episodes, seed):
            (seat,) = (seat for seat, player in seating.items() if player is learner)
            batch = self._trees[seat].sample(actor, share, own_seed, explore=explore)
            batches.append(with_explorers_among(batch, [seat]))
        return merge(batches)

    def _on_tree(self) -> dict[int | None, TreeSampler]:
        """By the learner's seat, or under None for self-play. The tree serves only as a faster simulator."""
        tree, inputs = self._game.tree, self._game.inputs(self._encoding)
        overviews = (
            NodeOverviews(self._game, self._overview) if self._overview and self._overview.size else None
        )
        sampler = partial(TreeSampler, inputs=inputs, stratified=self._stratified, overviews=overviews)
        if self._opponent is None:
            return {None: sampler(tree)}
        if (strategy := self._opponent.strategy()) is None:
            return {}
        return {seat: sampler(with_others_as_chance(tree, strategy, seat)) for seat in self._seats}
