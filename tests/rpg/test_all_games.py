import subprocess
import sys
from pathlib import Path

import pytest
from support.user_game import Guess

import rpg
from agents.neural.registry import AGENTS

# Between them: every source of features, rewards along the way, hidden chance, one player and four,
# simultaneous moves, imperfect recall, long episodes and rules in Python. Each gets another agent.
SPREAD = [
    "tarok",
    "catch",
    "liars_dice_ir(dice_sides=3)",
    "markov_soccer",
    "hearts",
    "python_iterated_prisoners_dilemma",
    "cliff_walking",
    "backgammon",
    "dark_hex",
    "connect_four",
    "liars_dice(numdice=2)",
    "oshi_zumo",
]


def test_a_spread_of_games_trains_or_is_refused():
    script = Path(__file__).parents[2] / "scripts/all_games.py"
    command = [sys.executable, "-P", script, "--games", *SPREAD, "mfg_garnet"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0, done.stdout + done.stderr
    *lines, refusal, total = done.stdout.splitlines()
    assert {line.split()[2] for line in lines} == set(AGENTS)
    assert "mean-field" in refusal and total == "12 trains, 1 refused"


@pytest.mark.parametrize("game", [Guess(), "catch"], ids=["a user's game", "catch"])
def test_a_game_without_a_tree_is_learned(game, tmp_path):
    live = rpg.load_game(game, max_nodes=1)
    rpg.train(live, "qpg", episodes=12_000, out=tmp_path, progress=False)
    assert rpg.evaluate(tmp_path, live, against="uniform", episodes=500)["return"] > 0.7


@pytest.mark.parametrize(
    ("game", "why"), [("crossword", "numbered actions"), ("chat_game", "declares only 2")]
)
def test_a_game_whose_actions_cannot_be_listed_is_refused(cli, game, why):
    assert cli("train", "--game", game).refused(why)
    assert cli("eval", "uniform", "--game", game).refused(why)
