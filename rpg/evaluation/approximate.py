"""A lower bound on NashConv that needs no tree: what trained responders gain on fresh episodes."""

from typing import Any

from envs.forms.strategies import Report, part
from envs.sampling.draws import derive_seed
from envs.sampling.lineup import seating
from envs.sampling.player import Player
from rpg.evaluation.matches import Mean, ci95, default_episodes, play, seat_values
from rpg.evaluation.responder import default_training, train_responder
from rpg.evaluation.river_bound import river_gain
from rpg.players.policy import Policy

# Each use of the seed has a stream of its own, so the measured episodes are not those that trained.
_TRAINING, _MEASURING, _SELF_PLAY, LOGGING, _RIVERS = range(5)
_MOST_RIVERS = 1_000


def lower_bound(
    player: Player, responder_episodes: int | None, episodes: int | None, seed: int, report: Report
) -> dict[str, Any]:
    game, seats = player.game, player.game.num_players
    responder_episodes = responder_episodes or default_training(player)
    episodes, parts, responses = episodes or default_episodes(game, player), 2 * seats + 2, []
    for seat in range(seats):
        training, measuring = (derive_seed(seed, use, seat) for use in (_TRAINING, _MEASURING))
        own = train_responder(player, seat, responder_episodes, training, part(report, 2 * seat, parts))
        told = part(report, 2 * seat + 1, parts)
        responses.append(
            Mean.of(play(game, seating(player, [seat], own), episodes, measuring, told)[:, seat])
        )
    returns = play(
        game, player.seated, episodes, derive_seed(seed, _SELF_PLAY), part(report, parts - 2, parts)
    )
    total = Mean.of(returns.sum(axis=1))  # without any noise in a constant-sum game
    bound = max(sum(response.value for response in responses) - total.value, 0.0)
    error = ci95([*responses, total])
    on_river = {}
    if isinstance(player, Policy) and game.why_inexact and game.native and game.native.subgames:
        how = min(episodes, _MOST_RIVERS), derive_seed(seed, _RIVERS), part(report, parts - 1, parts)
        if gain := river_gain(player, game.native.subgames, *how):
            on_river = {"river_gain": gain.value, "river_gain_ci95": ci95([gain])}
            bound, error = max((bound, error), (gain.value, ci95([gain])))
    report(1.0)
    return {
        "nash_conv_lower_bound": bound,
        "ci95": error,
        "exploitability_lower_bound": bound / seats,
        **on_river,
        **seat_values(returns),
        "responder_values": [response.value for response in responses],
        "responder_values_ci95": [ci95([response]) for response in responses],
        "responder_episodes": responder_episodes,
        "episodes": episodes,
    }
