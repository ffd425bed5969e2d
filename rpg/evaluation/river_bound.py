"""A lower bound on NashConv: what a player gains who follows the policy, but best-responds on the river."""

import numpy as np

from envs.forms.passes import played
from envs.forms.strategies import Report, Visit, in_trunk
from envs.forms.subgames import Key, Subgames, local_gain
from envs.sampling.lineup import Fixed
from envs.sampling.openspiel import OpenSpielStates
from envs.sampling.player import Mixes, Turn, Watched
from envs.sampling.rollout import rollout
from rpg.evaluation.matches import Mean
from rpg.players.native_table import native_states
from rpg.players.on_forms.strategies import needs_states, strategy_on
from rpg.players.policy import Policy


def river_gain(policy: Policy, rivers: Subgames, episodes: int, seed: int, report: Report) -> Mean | None:
    """Only the boards and the betting are sampled. On each river the gain is exact, for all hands.

    None for a policy that must be asked state by state, which would take a second a river.
    """
    reached: dict[tuple[int, Key], None] = {}

    def note(turn: Turn, mixes: Mixes) -> Mixes:
        keys = rivers.keys(native_states(policy.game, turn.states.tolist()))[turn.at].tolist()
        reached.update(
            {(episode, tuple(key)): None for episode, key in zip(turn.episode, keys, strict=True) if key[0]}
        )
        return mixes

    rollout(
        OpenSpielStates(policy.game), Fixed(Watched(policy, note).seated), episodes, seed, draws="independent"
    )
    gains = np.zeros(episodes)
    for done, (_, key) in enumerate(reached):
        form, number = rivers.rooted(key)
        if needs_states(policy, form):
            return None
        strategy, section = strategy_on(form, policy), form.section(number)
        play = played(section, strategy(Visit(number, section)), in_trunk(form, strategy))
        gains[done] = local_gain(section, play)
        report((done + 1) / len(reached))
    return Mean.of(gains)
