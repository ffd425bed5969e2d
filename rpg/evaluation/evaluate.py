"""`rpg.evaluate`: exact where the game has a sequence form, and sampled where it has none."""

from typing import Any

from envs.arrays import Floats
from envs.errors import require
from envs.game import GameLike
from envs.interop.bots import Bots
from rpg.evaluation.blinds import with_mbb
from rpg.evaluation.exact import exact_bar, exact_report, figures, native_matches, seat_returns
from rpg.players.loading import PolicyLike, is_stored, load_policy
from rpg.players.opponents import Opponent, load_opponent, open_seats
from rpg.players.policy import Policy
from rpg.players.solved.effort import solving_bots
from rpg.runs.code import Code, opens_runs
from rpg.runs.reporting.progress import ProgressBar
from rpg.runs.settings.values import convert


@opens_runs
def evaluate(
    policy: PolicyLike,
    game: GameLike | None = None,
    *,
    which: str = "final",
    against: PolicyLike | Bots | None = None,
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

    `against` plays every other seat. It is a policy or a `pyspiel.Bot`, a list of either by seat, or a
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
        loaded = load_policy(policy, game, which=which)
        opponent = None if against is None else load_opponent(against, loaded.game)
    if loaded.network is not None:
        loaded.game = loaded.game.for_networks
    result: dict[str, Any] = {"run": str(policy), "which": loaded.which} if is_stored(policy) else {}
    result["game"] = loaded.game.name
    if isinstance(opponent, Policy) and not approximate and episodes is None:
        outcome = native_matches([loaded, opponent], threads, progress)
        if outcome is not None:
            earned = exact_returns(outcome.returns[0, 1], open_seats(opponent))
            return with_mbb(result | figures(outcome) | earned, loaded.game)
    if approximate:
        from rpg.evaluation.approximate import lower_bound  # imports torch

        with ProgressBar("training responders", enabled=progress) as bar:
            result |= lower_bound(loaded, responder_episodes, episodes, seed, bar.update)
    elif opponent is None or loaded.game.has_tree:
        with exact_bar([loaded], progress) as bar:
            result |= exact_report(loaded, threads=threads, report=bar.update)
    if opponent is not None:
        if approximate:  # ci95 goes with the return
            result = {"nash_conv_lower_bound_ci95" if key == "ci95" else key: x for key, x in result.items()}
        episodes = episodes or result.get("episodes")
        result |= versus(loaded, opponent, episodes, seed, ProgressBar("playing", enabled=progress))
    return with_mbb(result, loaded.game) | loaded.game.recall_note


def versus(
    policy: Policy, opponent: Opponent, episodes: int | None, seed: int, bar: ProgressBar
) -> dict[str, Any]:
    """The policy's return in each seat, and their mean. A seat that is not left open has None."""
    game = policy.game
    if isinstance(opponent, Policy) and game.has_tree:
        return exact_returns(
            seat_returns(game.tree, policy.strategy(), opponent.strategy()), open_seats(opponent)
        )

    from rpg.evaluation import matches

    with bar:
        if isinstance(opponent, Policy):
            episodes = episodes or matches.default_episodes(game)
            played = matches.match(policy, opponent, episodes, seed, bar.update)
        else:
            episodes = episodes or min(matches.default_episodes(game), matches.BOT_EPISODES)
            played = matches.match_bots(policy, opponent, episodes, seed, bar.update)
    return {
        "return": played.mean,
        "returns": [played.returns.get(seat) for seat in range(game.num_players)],
        "ci95": played.ci95,
        "episodes": episodes,
    }


def exact_returns(returns: Floats, seats: list[int] | None = None) -> dict[str, Any]:
    seats = seats or list(range(len(returns)))
    by_seat = [earned if seat in seats else None for seat, earned in enumerate(returns.tolist())]
    return {"return": float(returns[seats].mean()), "returns": by_seat, "ci95": 0.0}


def checked_threads(threads: int) -> int:
    return _at_least(1, "threads", threads) or 1


def checked_sampling(episodes: int | None, seed: int) -> tuple[int | None, int]:
    """An interval needs two episodes."""
    return _at_least(2, "episodes", episodes), _at_least(0, "seed", seed) or 0


def _at_least(least: int, name: str, value: object) -> int | None:
    number: int | None = convert(name, value, int | None)
    require(number is None or number >= least, f"{name} is {number}. Give {least} or more.")
    return number
