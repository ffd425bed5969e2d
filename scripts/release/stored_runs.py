"""A tiny run of each kind, with what it plays, for later releases to open and resume."""

import json
import random
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyspiel

import rpg

PLAYS = "plays.json"
STATES = 12
BATCH, UPDATES, ITERATIONS = 8, 24, 6

_GAME_FILES = {
    "bluff.efg": """EFG 2 R "Bluff" { "A" "B" }
c "" 1 "" { "high" 1/3 "low" 2/3 } 0
p "" 1 1 "high" { "check" "bet" } 0
t "" 1 "" { 1, -1 }
p "" 2 1 "bet" { "fold" "call" } 0
t "" 2 "" { 1, -1 }
t "" 3 "" { 2, -2 }
p "" 1 2 "low" { "check" "bet" } 0
t "" 4 "" { -1, 1 }
p "" 2 1 "bet" { "fold" "call" } 0
t "" 5 "" { 1, -1 }
t "" 6 "" { -2, 2 }
""",
    "meeting.nfg": 'NFG 1 R "Meeting" { "A" "B" } { 2 2 }\n\n3 2 0 0 1 1 2 3\n',
    "matrix.csv": "3,-1,0\n-2,4,1\n",
}
_GAMES = {
    "raw_chips": "universal_poker(numRanks=2,numSuits=2,blind=100 100,stack=1200 1200)",
    "python_game": "python_liars_poker(hand_length=1,num_digits=2)",
    "observations": "nim(pile_sizes=2;3)",
    "simultaneous": "goofspiel(num_cards=3,imp_info=True,points_order=descending)",
    **{name.replace(".", "_"): name for name in _GAME_FILES},
}
_GAMES_FOR_NETWORKS = {
    "observations_no_tree": "connect_four(rows=4,columns=5)",
    "imperfect_recall": "goofspiel(num_cards=4)",
    "phantom_board": "phantom_ttt",
    "flop_holdem": "universal_poker(betting=limit,numPlayers=2,numRounds=2,blind=50 100,raiseSize=100 100,"
    "firstPlayer=1 2,maxRaises=3 3,numSuits=4,numRanks=13,numHoleCards=2,numBoardCards=0 3)",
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


class Greedy(rpg.Agent):
    """A user's agent, with state of its own."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.steps_seen = 0

    def learn(self, batch: rpg.Batch) -> dict[str, float]:
        self.steps_seen += batch.steps
        values = self.critic.learn(batch)
        policy = self.network(self.tensor(batch.features), self.tensor(batch.legal))
        return {"policy_loss": self.step(-values.weight @ (policy * values.q).sum(dim=1))}


def python_arguments(name: str) -> dict[str, Any]:
    """What no run can store, and so must be given again."""
    laminar = {"loss": rpg.laminar.SquaredDistance(0.5), "local_set": rpg.laminar.Simplex(0.05)}
    matrix = pyspiel.create_matrix_game([[9, 0], [0, 1]], [[-9, 0], [0, -1]])
    arguments: dict[str, dict[str, Any]] = {
        "train_own_agent": {"agent": Greedy},
        "train_game_object": {"game": matrix},
        "solve_game_object": {"game": matrix},
        "laminar": {"game": "kuhn_poker", **laminar},
    }
    return arguments.get(name, {})


def function_of(name: str) -> Callable[..., dict[str, Any]]:
    """A run's name starts with the function that made it."""
    return rpg.laminar.solve if name == "laminar" else getattr(rpg, name.partition("_")[0])


def probabilities(run: Path, name: str, histories: list[list[int]], which: str) -> list[list[float]]:
    """For the state after each history, the probabilities of its legal actions."""
    policy = rpg.load_policy(run, python_arguments(name).get("game"), which=which)
    rows = []
    for history in histories:
        state = policy.game.spiel.new_initial_state()
        for action in history:
            state.apply_action(action)
        rows.append([round(share, 8) for share in policy.action_probabilities(state).values()])
    return rows


def store_runs(folder: Path) -> None:
    """Adds those that the folder lacks. The working folder is used for scratch."""
    for file, text in _GAME_FILES.items():
        Path(file).write_text(text)
    for name, arguments in _recipes().items():
        if not (folder / name).exists():
            _store(name, arguments, folder / name)


def _recipes() -> dict[str, dict[str, Any]]:
    kuhn, solve = {"game": "kuhn_poker"}, {"iterations": ITERATIONS}
    agents = ("qpg", "rmpg", "a2c", "neurd", "mmd", "politex", "deep-cfr", "nfsp")
    solvers = ("cfr", "dcfr", "pcfr+", "pgpi", "acpi", "qre", "l2", "perturbed")
    stopped = _TRAIN | kuhn | {"hooks": [lambda record: record.updates >= UPDATES - 2]}
    adam = _TRAIN | {"optimizer": "adam"}  # SOAP's state grows with the square of the features
    return {
        **{f"train_{agent}": _TRAIN | kuhn | {"agent": agent} for agent in agents},
        **{f"train_{agent}_stopped": stopped | {"agent": agent} for agent in ("rpg", "rcfr")},
        **{f"train_{name}": adam | {"game": game} for name, game in (_GAMES | _GAMES_FOR_NETWORKS).items()},
        "train_own_agent": _TRAIN | kuhn,
        "train_game_object": adam,
        **{f"solve_{solver}": solve | kuhn | {"solver": solver} for solver in solvers},
        "solve_rcfr": solve | kuhn | {"solver": "rcfr", "partitions": 2, "buckets": 4},
        **{f"solve_{name}": solve | {"game": game} for name, game in _GAMES.items()},
        "solve_game_object": solve,
        "exploit": solve | kuhn | {"opponent": "uniform", "equilibrium": "cfr+:50", "weight": 0.5},
        "laminar": solve,
    }


def _store(name: str, arguments: dict[str, Any], kept: Path) -> None:
    function, given, run = function_of(name), python_arguments(name), Path(name)
    function(**arguments, **given, out=run, progress=False)
    shutil.copytree(run, kept, ignore=shutil.ignore_patterns("events.*", ".lock"))
    histories = _histories(rpg.load_policy(run, given.get("game")).game.spiel)
    latest = max((run / "checkpoints").glob("*.json"))
    policies = [*json.loads(latest.read_text())["policies"], "final"]
    plays: dict[str, Any] = {"histories": histories}
    plays["policies"] = {which: probabilities(run, name, histories, which) for which in policies}
    if function is rpg.train:
        plays["resume"] = {} if "hooks" in arguments else {"episodes": BATCH * (UPDATES + 1)}
    else:
        plays["resume"] = {"iterations": 2 * ITERATIONS}
    result = function(**given, **plays["resume"], resume=run, progress=False)
    plays["resumed_to"] = {key: result[key] for key in ("episodes", "iterations") if key in result}
    if function is not rpg.train:
        plays["resumed"] = probabilities(run, name, histories, "final")
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in plays.items())
    (kept / PLAYS).write_text(f"{{\n{lines}\n}}\n")


def _histories(game: pyspiel.Game) -> list[list[int]]:
    """Decisions met in random play, at all depths."""
    rng, met = random.Random(0), set()
    for _ in range(4 * STATES):
        state = game.new_initial_state()
        while not state.is_terminal():
            if not state.is_chance_node() and len(state.legal_actions()) > 1:
                met.add(tuple(state.history()))
            state.apply_action(rng.choice(state.legal_actions()))
    return sorted(map(list, rng.sample(sorted(met), min(STATES, len(met)))))
