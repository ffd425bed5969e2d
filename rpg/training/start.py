"""`--init`: an agent's networks are made to play a given policy before the first update."""

from functools import partial

import numpy as np

from agents.neural.agent import Agent
from agents.neural.parts.imitation import Examples, Teacher
from agents.torch_state import reseed
from envs.arrays import Floats, Keys, Mask, Singles
from envs.encoding import Encoding
from envs.sampling.draws import derive_seed
from envs.sampling.facts import survey
from envs.sampling.lockstep import Turn, choose
from envs.tree import exact
from rpg.evaluation.matches import affordable_episodes, play
from rpg.players.network import NetworkPolicy
from rpg.players.policy import Policy, checked_mixes
from rpg.runs.reporting.progress import notify

_STREAM = 2**40  # among the run's seeds, beyond any update's
_GOOD_FIT = 0.02
_LEAST_WEIGHT = 0.05
_SLIPS = 1.0  # random moves in an episode, so that the fit also covers what follows an opponent's mistake


def start_from(agent: Agent, policy: Policy, encoding: Encoding, seed: int) -> None:
    seed = derive_seed(seed, _STREAM)
    if policy.game.has_tree:
        everywhere = _on_tree(policy, encoding)
        examples = lambda count: everywhere  # noqa: E731
    else:
        examples = partial(_from_play, policy, encoding, seed)
    reads_alike = isinstance(policy, NetworkPolicy) and policy.encoding.record == encoding.record
    teacher = Teacher(examples, policy.network if reads_alike else None, seed)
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


def _from_play(policy: Policy, encoding: Encoding, seed: int, count: int) -> Examples:
    game = policy.game
    slip = min(_SLIPS / survey(game).steps_per_episode, 0.3)
    met: list[tuple[Singles, Mask, Floats, Keys]] = []

    def decide(turn: Turn) -> Keys:
        mixes, legal = checked_mixes(policy, turn.states), game.features.legal(turn.states)
        met.append((encoding(turn.states), legal, mixes, np.bincount(turn.at, minlength=len(legal))))
        return choose(
            (1 - slip) * mixes + slip * legal / legal.sum(axis=1, keepdims=True), turn.at, turn.draws
        )

    deciders = dict.fromkeys(range(game.num_players), decide)
    play(game, deciders, affordable_episodes(game, count), seed, lambda share: None)
    features, legal, mixes, visits = map(np.concatenate, zip(*met, strict=True))
    return Examples(features, legal, mixes, np.sqrt(visits) / np.sqrt(visits).sum())
