"""`rpg.check_game`, and the quick part of it that every new run on a user's game must pass."""

import traceback
from typing import Any

from envs.catalog.simulated import SimulatedGame
from envs.checking.lines import QUICK, THOROUGH, Effort, play_lines
from envs.checking.rules import Findings, Rules
from envs.checking.shortcuts import Batches, Mirrors
from envs.errors import InputError, NoTree, Unsound
from envs.game import Game, GameLike, load_game
from envs.tree.spiel.infostates import declares_sampling

_MOST_NODES = 30_000  # that a game written in Python is walked in a few seconds


def check_game(game: GameLike) -> dict[str, Any]:
    """Look for what would make a game's results wrong, and return what `rpg check --json` prints.

    `faults` stop training and solving, and `notes` tell of what an author may have meant. Neither raises.
    """
    found, name = Findings(), str(game)
    try:
        loaded = load_game(game)
        name, loaded = loaded.name, load_game(loaded, max_nodes=min(loaded.max_nodes, _MOST_NODES))
        if fault := loaded.find_replay_fault(THOROUGH):
            raise Unsound(fault)
        _check_rules(loaded, THOROUGH, found)
        if not loaded.is_users:  # nobody here can mend OpenSpiel's, and runs on it work around them
            found = Findings({}, found.faults | found.notes)
        if not found.faults:
            _check_shortcuts(loaded, THOROUGH)
            found.notes |= _notes(loaded)
    except InputError as error:
        found.faults["refused"] = str(error)
    except Exception as error:  # a game written in Python can raise anything
        place, said = traceback.extract_tb(error.__traceback__)[-1], traceback.format_exception_only(error)
        found.faults["raises"] = f"{place.filename}, line {place.lineno}: {' '.join(map(str.strip, said))}"
    return {"game": name, "faults": list(found.faults.values()), "notes": list(found.notes.values())}


def require_sound(game: Game) -> Game:
    if game.is_users:
        if game.replay_fault:
            raise Unsound(game.replay_fault)
        _check_rules(game, QUICK, found := Findings())
        for fault in found.faults.values():
            raise Unsound(fault)
    _check_shortcuts(game, QUICK)
    return game


def _check_rules(game: Game, effort: Effort, found: Findings) -> None:
    rules = Rules(game.spiel, game.features, game.name, found)
    play_lines(game.spiel, game.name, effort, rules.visit)
    try:
        if not (found.faults and game.is_users):  # the walk may not survive them
            rules.check_tree(game.tree)
    except Unsound as fault:
        found.faults.setdefault("legal", str(fault))
    except NoTree:
        pass


def _check_shortcuts(game: Game, effort: Effort) -> None:
    if isinstance(game.original, SimulatedGame):
        play_lines(
            game.spiel, game.name, QUICK, (batches := Batches(game.original.simulator, game.name)).visit
        )
        batches.compare()
    if game.users_symmetries and game.symmetries and not declares_sampling(game.spiel):
        play_lines(
            game.spiel,
            game.name,
            effort,
            Mirrors(game.spiel, game.features, game.symmetries, game.name).visit,
        )


def _notes(game: Game) -> dict[str, str]:
    if game.has_tree:
        return {key: f"{game.name} has imperfect recall: {x}." for key, x in game.recall_note.items()}
    return {"sampled": f"Only a sample of the lines of {game.name} was checked."}
