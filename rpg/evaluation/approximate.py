"""A lower bound on NashConv that needs no tree: what trained responders gain on fresh episodes."""

from typing import Any

from envs.forms.strategies import Report, part
from envs.sampling.draws import derive_seed
from envs.sampling.lineup import seating
from envs.sampling.player import Player
from rpg.evaluation.matches import Mean, ci95, default_episodes, play, seat_values
from rpg.evaluation.responder import default_training, train_responder

# Each use of the seed has a stream of its own, so the measured episodes are not those that trained.
_TRAINING, _MEASURING, _SELF_PLAY, LOGGING = range(4)


def lower_bound(
    player: Player, responder_episodes: int | None, episodes: int | None, seed: int, report: Report
) -> dict[str, Any]:
    game, seats = player.game, player.game.num_players
    responder_episodes = responder_episodes or default_training(player)
    episodes, parts, responses = episodes or default_episodes(game, player), 2 * seats + 1, []
    for seat in range(seats):
        training, measuring = (derive_seed(seed, use, seat) for use in (_TRAINING, _MEASURING))
        own = train_responder(player, seat, responder_episodes, training, part(report, 2 * seat, parts))
        told = part(report, 2 * seat + 1, parts)
        responses.append(
            Mean.of(play(game, seating(player, [seat], own), episodes, measuring, told)[:, seat])
        )
    returns = play(
        game, player.seated, episodes, derive_seed(seed, _SELF_PLAY), part(report, parts - 1, parts)
    )
    total = Mean.of(returns.sum(axis=1))  # without any noise in a constant-sum game
    bound = max(sum(response.value for response in responses) - total.value, 0.0)
    return {
        "nash_conv_lower_bound": bound,
        "ci95": ci95([*responses, total]),
        "exploitability_lower_bound": bound / seats,
        **seat_values(returns),
        "responder_values": [response.value for response in responses],
        "responder_values_ci95": [ci95([response]) for response in responses],
        "responder_episodes": responder_episodes,
        "episodes": episodes,
    }
