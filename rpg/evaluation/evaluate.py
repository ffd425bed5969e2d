"""`rpg.evaluate`: exact where the game has a sequence form, and sampled where it has none."""

from typing import Any

from envs.errors import require
from envs.game import GameLike
from envs.sampling.lineup import open_seats, require_every_seat
from envs.sampling.player import Player
from rpg.evaluation.blinds import with_mbb
from rpg.evaluation.exact import exact_bar, exact_report, exact_returns, figures, native_matches
from rpg.evaluation.matches import is_exact_match, sampled_figures, versus
from rpg.players.loading import PolicyLike, is_stored, load_player
from rpg.players.policy import Policy
from rpg.players.seats import as_policy
from rpg.players.solved.effort import solving_bots
from rpg.runs.code import Code, opens_runs
from rpg.runs.reporting.progress import ProgressBar, notify
from rpg.runs.settings.values import convert


@opens_runs
def evaluate(
    policy: PolicyLike,
    game: GameLike | None = None,
    *,
    which: str = "final",
    against: PolicyLike | None = None,
    episodes: int | None = None,
    approximate: bool = False,
    responder_episodes: int | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: bool = True,
    network: Code | None = None,
    agent: Code | None = None,
    trust_code: bool = False,
) -> dict[str, Any]:
    """Measure a policy, and return what `rpg eval --json` prints.

    `against` plays every other seat. Either is a policy or a `pyspiel.Bot`, a list of those by seat, or a
    function that makes that of a seat. `approximate` gives a lower bound on NashConv in place of NashConv,
    from a responder trained for `responder_episodes` in each seat. Whatever is sampled gets `episodes` for
    each seat. On a native game, giving `episodes` asks for a sampled match in place of an exact one, and
    `threads` share the exact work.
    """
    threads = checked_threads(threads)
    episodes, seed = checked_sampling(episodes, seed)
    responder_episodes = _at_least(1, "responder_episodes", responder_episodes)
    require(approximate or not responder_episodes, "--responder-episodes needs --approximate. Add it.")
    with solving_bots(threads=threads, progress=progress):
        player = load_player(policy, game, which, whole=against is None)
        opponent = None if against is None else load_player(against, player.game)
    result: dict[str, Any] = {}
    if isinstance(player, Policy):
        player.game = player.game if player.network is None else player.game.for_networks
        result = {"run": str(policy), "which": player.which} if is_stored(policy) else {}
    loaded = player.game
    result["game"] = loaded.name
    is_sampled = approximate or episodes is not None
    if opponent and not is_sampled and (outcome := native_matches([player, opponent], threads, progress)):
        earned = exact_returns(outcome.returns[0, 1], open_seats(opponent, player))
        return with_mbb(result | (figures(outcome) if _is_whole(player) else {}) | earned, loaded)
    if approximate:
        from rpg.evaluation.approximate import lower_bound  # imports torch

        with ProgressBar("training responders", enabled=progress) as bar:
            result |= lower_bound(require_every_seat(player), responder_episodes, episodes, seed, bar.update)
    elif not opponent and not _can_be_exact(player, is_list=isinstance(policy, list | tuple)):
        if reason := require_every_seat(player).game.why_inexact:
            notify(f"There is no NashConv, only sampled returns. {reason}")
        with ProgressBar("playing", enabled=progress) as bar:
            result |= sampled_figures(player, episodes, seed, bar.update)
    elif not opponent or (is_exact_match(loaded, player) and _is_whole(player)):
        measured = as_policy(require_every_seat(player))
        with exact_bar([measured], progress) as bar:
            result |= exact_report(measured, threads=threads, report=bar.update)
    if opponent:
        if approximate:  # ci95 goes with the return
            result = {"nash_conv_lower_bound_ci95" if key == "ci95" else key: x for key, x in result.items()}
        with ProgressBar("playing", enabled=progress and not is_exact_match(loaded, player, opponent)) as bar:
            result |= versus(player, opponent, episodes or result.get("episodes"), seed, bar.update)
    return with_mbb(result, loaded) | loaded.recall_note


def _is_whole(player: Player) -> bool:
    return len(player.seated) == player.game.num_players


def _can_be_exact(player: Player, *, is_list: bool) -> bool:
    """A lone bot may yet tell its probabilities."""
    has_form = player.game.has_tree or player.game.native_form is not None
    return has_form and (isinstance(player, Policy) or not is_list)


def checked_threads(threads: int) -> int:
    return _at_least(1, "threads", threads) or 1


def checked_sampling(episodes: int | None, seed: int) -> tuple[int | None, int]:
    """An interval needs two episodes."""
    return _at_least(2, "episodes", episodes), _at_least(0, "seed", seed) or 0


def _at_least(least: int, name: str, value: object) -> int | None:
    number: int | None = convert(name, value, int | None)
    require(number is None or number >= least, f"{name} is {number}. Give {least} or more.")
    return number
