"""`--init`: an agent's networks are made to play a given policy before the first update."""

from contextlib import suppress
from functools import partial

import numpy as np

from agents.neural.agent import Agent
from agents.neural.parts.imitation import Examples, Teacher
from agents.torch_state import reseed
from envs.arrays import Floats, Keys, Mask, Singles
from envs.errors import NotExact
from envs.forms.strategies import ignore
from envs.inputs.encoding import Encoding
from envs.sampling.batch import row_keys
from envs.sampling.draws import derive_seed
from envs.sampling.player import Mixes, Player, Turn, Watched
from envs.sampling.survey import survey
from envs.tree import exact
from rpg.evaluation.matches import affordable_episodes, default_episodes, play
from rpg.players.network import NetworkPolicy
from rpg.players.policy import Policy
from rpg.players.seats import as_policy
from rpg.runs.reporting.progress import notify

_STREAM = 2**40  # among the run's seeds, beyond any update's
_GOOD_FIT = 0.02
_LEAST_WEIGHT = 0.05
_SLIPS = 1.0  # random moves in an episode, so that the fit also covers what follows an opponent's mistake


def start_from(agent: Agent, player: Player, encoding: Encoding, seed: int) -> None:
    seed = derive_seed(seed, _STREAM)
    with suppress(NotExact):
        player = as_policy(player)
    if isinstance(player, Policy) and player.game.has_tree:
        everywhere = _on_tree(player, encoding)
        examples = lambda count: everywhere  # noqa: E731
    else:
        examples = partial(_from_play, player, encoding, seed)
    reads_alike = isinstance(player, NetworkPolicy) and player.encoding.record == encoding.record
    teacher = Teacher(examples, getattr(player, "network", None) if reads_alike else None, seed)
    reseed(seed)
    agent.start_from(teacher)
    if (teacher.misfit or 0) > _GOOD_FIT:
        notify(
            f"The networks fit --init only roughly: {teacher.misfit:.0%} of the probability is misplaced. "
            "Larger networks, or the inputs that the policy reads, would come closer."
        )


def _on_tree(policy: Policy, encoding: Encoding) -> Examples:
    """An opponent can steer play anywhere, so an infostate matters as its own player's reach does."""
    tree, strategy = policy.game.tree, policy.strategy()
    weight = np.sqrt(exact.realization(tree, strategy)[tree.parent_sequence]) + _LEAST_WEIGHT
    return Examples(policy.game.inputs(encoding), tree.legal, tree.to_rows(strategy), weight / weight.sum())


def _from_play(player: Player, encoding: Encoding, seed: int, count: int) -> Examples:
    game, episodes = player.game, affordable_episodes(player.game, count)
    slip = min(_SLIPS / survey(game).steps_per_episode, 0.3)
    if not isinstance(player, Policy):  # a bot with a memory must be left to make its own moves
        slip, episodes = 0.0, min(episodes, default_episodes(game, player))
    met: list[tuple[Singles, Mask, Floats, Keys]] = []

    def note(turn: Turn, mixes: Mixes) -> Mixes:
        legal, visits = turn.simulator.legal(turn.states), np.bincount(turn.at)
        met.append((encoding(turn.states.tolist()), legal, np.asarray(mixes.chances, np.float64), visits))
        return Mixes((1 - slip) * mixes.chances + slip * legal / legal.sum(axis=1, keepdims=True), mixes.row)

    play(game, Watched(player, note).seated, episodes, seed, ignore)
    features, legal, mixes, visits = map(np.concatenate, zip(*met, strict=True))
    # A bot gives one move each time, so its mix at a row is the mean of them.
    _, first, row = np.unique(row_keys(features, legal), return_index=True, return_inverse=True)
    sums = np.zeros((len(first), game.num_actions))
    np.add.at(sums, row, mixes * visits[:, None])
    weight = np.sqrt(total := sums.sum(axis=1))
    return Examples(features[first], legal[first], sums / total[:, None], weight / weight.sum())
