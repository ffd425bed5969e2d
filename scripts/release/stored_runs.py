"""Tiny runs, with what they play, for later releases to open and resume.

The recipes are for the present format, and cover what the stored runs of earlier formats cannot.
"""

import json
import random
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyspiel
from torch import nn

import rpg
from scripts.release.card_game import card_game

PLAYS = "plays.json"
STATES = 12
BATCH, UPDATES, ITERATIONS = 8, 24, 6

_RAW_CHIPS = "universal_poker(numRanks=2,numSuits=2,blind=100 100,stack=1200 1200)"

_FILES = {
    "hash_row.csv": ",left,right\nup,3,-1\n# 2,-2,4\ndown,0,1\n",
    "blunder.csv": "1,-1,900\n-1,2,900\n-900,-900,0\n",
}

# Large first steps leave the first weights far behind, and tiny last ones keep a resumed run where it was.
_TRAIN = {
    "episodes": BATCH * UPDATES,
    "batch_episodes": BATCH,
    "hidden": [4],
    "learning_rate": 0.1,
    "final_learning_rate": 1e-5,
    "store_megabytes": 0.01,
    "against": "none",
}


def _users_code() -> tuple[type[rpg.Agent], Callable[[Any], nn.Module]]:
    """Made in a function, as in a notebook, so that no run records the path of this file."""

    class Greedy(rpg.Agent):
        """A user's agent, with state of its own."""

        def __init__(self, *args: Any) -> None:
            super().__init__(*args)
            self.steps_seen = 0

        def learn(self, batch: rpg.Batch) -> dict[str, float]:
            self.steps_seen += batch.steps
            values = self.critic.learn(batch)
            policy = self.network(self.tensor(batch.features), self.tensor(batch.legal))
            loss = self.step(-values.weight @ (policy * values.q).sum(dim=1))
            return {"policy_loss": loss, "steps_seen": self.steps_seen}

    def narrow(spec: Any) -> nn.Module:
        return nn.Sequential(
            nn.Linear(spec.inputs, 3), nn.GELU(), nn.Dropout(0.1), nn.Linear(3, spec.outputs)
        )

    return Greedy, narrow


def python_arguments(name: str) -> dict[str, Any]:
    """What no run can store, and so must be given again."""
    laminar = {"loss": rpg.laminar.SquaredDistance(0.5), "local_set": rpg.laminar.Simplex(0.05)}
    matrix = pyspiel.create_matrix_game([[9, 0], [0, 1]], [[-9, 0], [0, -1]])
    agent, network = _users_code()
    if name.endswith("_native_form"):  # a game that is small only counts as native if it may have no tree
        return {"game": rpg.load_game("liars_dice(dice_sides=2)", max_nodes=1)}
    arguments: dict[str, dict[str, Any]] = {
        "train_own_agent": {"agent": agent},
        "train_own_network": {"network": network},
        "train_card_like_a_seat": {"game": card_game()},
        "train_game_object": {"game": matrix},
        "solve_game_object": {"game": matrix},
        "laminar": {"game": "kuhn_poker", **laminar},
    }
    return arguments.get(name, {})


def function_of(name: str) -> Callable[..., dict[str, Any]]:
    """A run's name starts with the function that made it."""
    if name.startswith("best_response"):
        return rpg.best_response
    return rpg.laminar.solve if name == "laminar" else getattr(rpg, name.partition("_")[0])


def probabilities(run: Path, name: str, histories: list[list[int]], which: str) -> list[list[float]]:
    """For the state after each history, the probabilities of its legal actions."""
    return shares_after(_policy(run, name, which), histories)


def shares_after(policy: rpg.Policy, histories: list[list[int]]) -> list[list[float]]:
    rows = []
    for history in histories:
        state = policy.game.spiel.new_initial_state()
        for action in history:
            state.apply_action(action)
        rows.append([round(share, 8) for share in policy.action_probabilities(state).values()])
    return rows


def store_runs(folder: Path) -> None:
    """Adds those that the folder lacks. The working folder is used for scratch."""
    for name, text in _FILES.items():
        Path(name).write_text(text)
    for name, arguments in _recipes().items():
        if not (folder / name).exists():
            _store(name, arguments, folder / name)


def _recipes() -> dict[str, dict[str, Any]]:
    """Each agent appears, so that the state of all of them is covered."""
    kuhn, solve = _TRAIN | {"game": "kuhn_poker"}, {"iterations": ITERATIONS}
    stopped = kuhn | {"hooks": [lambda record: record.updates >= UPDATES - 2]}
    adam = _TRAIN | {"optimizer": "adam"}  # SOAP's state grows with the square of the features
    return {
        "train_rpg_stopped": stopped | {"agent": "rpg"},
        "train_rcfr_stopped": stopped | {"agent": "rcfr"},
        "train_own_agent": kuhn,
        "train_own_network": kuhn | {"agent": "neurd"},
        "train_separate_networks": kuhn | adam | {"agent": "nfsp", "separate_networks": True},
        "train_history": kuhn | adam | {"agent": "politex", "history": 1},
        "train_opponent": kuhn | {"agent": "qpg", "opponent": "cfr:3"},
        "train_init": kuhn | {"agent": "deep-cfr", "init": "cfr:3", "critic_ema_rate": 0.1},
        "train_scaled_chips": adam | {"agent": "rmpg", "game": _RAW_CHIPS},
        "train_resnet": adam
        | {"agent": "a2c", "game": "connect_four(rows=4,columns=5)", "network": "resnet"},
        "train_native_holdem": adam | {"agent": "mmd", "game": "limit_holdem"},
        "train_no_stores": kuhn | {"agent": "rcfr", "regret_memory": "network", "average_memory": "network"},
        "train_state_critic": kuhn | adam | {"agent": "rnad", "critic": "state", "magnet_updates": 5},
        "train_replay": kuhn | adam | {"agent": "ppo", "replay": 0.5, "replay_batches": 2},
        "train_symmetric": adam
        | {"agent": "qpg", "game": "dark_hex(num_rows=2,num_cols=2)", "symmetric": True},
        "train_card_like_a_seat": adam | {"agent": "qpg"},
        "train_wrapped_history": adam | {"agent": "rpg", "game": "misere(game=kuhn_poker())", "history": 1},
        "train_shrunk_units": adam
        | {"agent": "qpg", "game": "blunder.csv", "batch_episodes": 128, "episodes": 128 * (UPDATES + 3)},
        "train_between_turns": kuhn  # of the magnets and of the average's steps, with a critic that is pooled
        | adam
        | {"agent": "rnad", "critic": "state", "critic_visits": 16.0, "magnet_updates": 11, "threshold": 0.1}
        | {"average_memory": "network", "average_steps": 0.11, "average_learning_rate": 0.5},
        "solve_row_like_a_comment": solve | {"game": "hash_row.csv"},
        "solve_init": solve | {"game": "kuhn_poker", "solver": "dcfr", "init": "cfr:3"},
        "solve_native_form": solve,
        "best_response": {"policy": "cfr:3", "game": "kuhn_poker"},
        "best_response_native_form": {"policy": "uniform"},
    }


def _policy(run: Path, name: str, which: str = "final") -> rpg.Policy:
    given = python_arguments(name)
    return rpg.load_policy(run, given.get("game"), network=given.get("network"), which=which)


def _store(name: str, arguments: dict[str, Any], kept: Path) -> None:
    function, given, run = function_of(name), python_arguments(name), Path(name)
    function(**arguments, **given, out=run, progress=False)
    shutil.copytree(run, kept, ignore=shutil.ignore_patterns("events.*", ".lock"))
    histories = some_histories(_policy(run, name).game.spiel)
    latest = max((run / "checkpoints").glob("*.json"))
    policies = [*json.loads(latest.read_text())["policies"], "final"]
    plays: dict[str, Any] = {"histories": histories}
    plays["policies"] = {which: probabilities(run, name, histories, which) for which in policies}
    if function is rpg.train:
        plays["resume"] = {} if "hooks" in arguments else {"episodes": arguments["episodes"] + BATCH}
    else:
        plays["resume"] = {"iterations": 2 * ITERATIONS} if "iterations" in arguments else {}
    result = function(**given, **plays["resume"], resume=run, progress=False)
    plays["resumed_to"] = {key: result[key] for key in ("episodes", "iterations") if key in result}
    if function is not rpg.train:
        plays["resumed"] = probabilities(run, name, histories, "final")
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in plays.items())
    (kept / PLAYS).write_text(f"{{\n{lines}\n}}\n")


def some_histories(game: pyspiel.Game, count: int = STATES) -> list[list[int]]:
    """Decisions met in random play, at all depths."""
    rng, met = random.Random(0), set()
    for _ in range(4 * count):
        state = game.new_initial_state()
        while not state.is_terminal():
            if not state.is_chance_node() and len(state.legal_actions()) > 1:
                met.add(tuple(state.history()))
            state.apply_action(rng.choice(state.legal_actions()))
    return sorted(map(list, rng.sample(sorted(met), min(count, len(met)))))
