"""A lower bound on NashConv that needs no tree: what trained responders gain on fresh episodes."""

from typing import Any

from envs.forms.strategies import Report, part
from envs.sampling.draws import derive_seed
from rpg.evaluation.deciders import decider
from rpg.evaluation.matches import (
    Mean,
    affordable_episodes,
    ci95,
    default_episodes,
    one_against_rest,
    play,
)
from rpg.evaluation.responder import train_responder
from rpg.players.policy import Policy

RESPONDER_STEPS = 3_000_000  # the decisions, by all players, in the default training of a seat's responder

# Each use of the seed has a stream of its own, so the measured episodes are not those that trained.
_TRAINING, _MEASURING, _SELF_PLAY, LOGGING = range(4)


def lower_bound(
    policy: Policy, responder_episodes: int | None, episodes: int | None, seed: int, report: Report
) -> dict[str, Any]:
    game, seats, frozen = policy.game, policy.game.num_players, decider(policy)
    responder_episodes = responder_episodes or affordable_episodes(game, RESPONDER_STEPS)
    episodes = episodes or default_episodes(game)
    parts = 2 * seats + 1
    responses = []
    for seat in range(seats):
        training, measuring = (derive_seed(seed, use, seat) for use in (_TRAINING, _MEASURING))
        own = decider(
            train_responder(policy, seat, responder_episodes, training, part(report, 2 * seat, parts))
        )
        told = part(report, 2 * seat + 1, parts)
        responses.append(Mean.of(one_against_rest(game, seat, own, frozen, episodes, measuring, told)))
    everyone = dict.fromkeys(range(seats), frozen)
    returns = play(game, everyone, episodes, derive_seed(seed, _SELF_PLAY), part(report, parts - 1, parts))
    total = Mean.of(returns.sum(axis=1))  # without any noise in a constant-sum game
    bound = max(sum(response.value for response in responses) - total.value, 0.0)
    return {
        "nash_conv_lower_bound": bound,
        "ci95": ci95([*responses, total]),
        "exploitability_lower_bound": bound / seats,
        "values": returns.mean(axis=0).tolist(),
        "responder_values": [response.value for response in responses],
        "responder_episodes": responder_episodes,
        "episodes": episodes,
    }
