"""The script that `envs.catalog.probe` runs: load the game named on standard input and play it at random.

It imports nothing of ours, so that it runs the same however we are installed.
"""

import contextlib
import importlib
import json
import math
import random
import sys
import time
from collections.abc import Iterable
from pathlib import Path

import pyspiel

_PLAYOUTS = 20
_MAX_MOVES = 2_000
_PLAYING_SECONDS = 0.3


def describe(kinds: Iterable[pyspiel.GameType]) -> dict[str, list[str]]:
    """Enough to tell OpenSpiel's game from a user's of the same name."""
    return {kind.short_name: [kind.long_name, *sorted(kind.parameter_specification)] for kind in kinds}


def main() -> None:
    cpu_seconds, memory_bytes = map(int, sys.argv[1:])
    request = json.load(sys.stdin)
    if not _knows(request["games"]):
        importlib.import_module("open_spiel.python.games")  # Slow, so only where it may register the game.
        if not _knows(request["games"]):
            return
    _limit_resources(cpu_seconds, memory_bytes)
    try:
        _play(pyspiel.load_game(request["spec"]))
    except pyspiel.SpielError:
        sys.exit(1)  # OpenSpiel has printed the cause.
    except MemoryError:
        sys.exit(f"it needs more than {memory_bytes / 2**30:g} GB of memory")
    except Exception as error:
        sys.exit(str(error) or type(error).__name__)


def _knows(games: dict[str, list[str]]) -> bool:
    return games.items() <= describe(pyspiel.registered_games()).items()


def _limit_resources(cpu_seconds: int, memory_bytes: int) -> None:
    """Allow this much beyond what the imports took, where the system has such limits."""
    if sys.platform == "win32":
        return
    import resource

    limits = {resource.RLIMIT_CORE: 0, resource.RLIMIT_CPU: math.ceil(time.process_time()) + cpu_seconds}
    with contextlib.suppress(OSError):
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        limits[resource.RLIMIT_AS] = pages * resource.getpagesize() + memory_bytes
    for kind, limit in limits.items():
        with contextlib.suppress(ValueError):  # The hard limit is already lower.
            resource.setrlimit(kind, (limit, resource.getrlimit(kind)[1]))


def _play(game: pyspiel.Game) -> None:
    dynamics = game.get_type().dynamics
    if dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        return  # It loads; refusing this kind of game is the caller's business.
    if dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS:
        game = pyspiel.convert_to_turn_based(game)
    _check_sizes(game)
    rng, decided = random.Random(0), False
    deadline = time.process_time() + _PLAYING_SECONDS
    for _ in range(_PLAYOUTS):
        state = game.new_initial_state()
        for _ in range(_MAX_MOVES):
            if state.is_terminal():
                if not all(map(math.isfinite, state.returns())):
                    raise ValueError("its payoffs are not finite")
                break
            decided |= not state.is_chance_node()
            state = state.child(_random_move(game, state, rng))
            if time.process_time() > deadline:
                return
    if not decided:
        raise ValueError("it ends before any player moves")


def _check_sizes(game: pyspiel.Game) -> None:
    kind = game.get_type()
    sizes = [game.num_players(), game.num_distinct_actions()]
    if kind.provides_information_state_tensor:
        sizes += game.information_state_tensor_shape()
    elif kind.provides_observation_tensor:
        sizes += game.observation_tensor_shape()
    if min(sizes) < 1:
        raise ValueError(f"a count of its players, actions or features is {min(sizes)}")


def _random_move(game: pyspiel.Game, state: pyspiel.State, rng: random.Random) -> int:
    """Look at the state as training would, and pick a move."""
    if state.is_chance_node():
        outcomes = dict(state.chance_outcomes())
        if not all(odds >= 0 for odds in outcomes.values()) or abs(sum(outcomes.values()) - 1) > 1e-4:
            raise ValueError("its chance probabilities are not a distribution")
        return int(rng.choices(list(outcomes), list(outcomes.values()))[0])
    kind = game.get_type()
    if kind.provides_information_state_string:
        state.information_state_string()
    if kind.provides_information_state_tensor:
        state.information_state_tensor()
    elif kind.provides_observation_tensor:
        state.observation_tensor()
    if not (actions := state.legal_actions()):
        raise ValueError("a player is left without a legal action")
    return int(rng.choice(actions))


if __name__ == "__main__":
    main()
