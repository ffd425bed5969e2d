"""Games written in Python that leave out what OpenSpiel lets them leave out."""

import io
from pathlib import Path

import numpy as np
import pyspiel
import pytest

import rpg
from envs.interop.turns import turn_based_state

SOURCE = '''
import numpy as np
import pyspiel

T = pyspiel.GameType


class State(pyspiel.State):
    """A coin is tossed in the open. The first player wins the toss's stake if both then pick alike."""

    def __init__(self, game):
        super().__init__(game)
        self.moves = []

    def current_player(self):
        return [pyspiel.PlayerId.CHANCE, 0, 1, pyspiel.PlayerId.TERMINAL][len(self.moves)]

    def is_terminal(self):
        return len(self.moves) == 3

    def chance_outcomes(self):
        return [(0, 0.5), (1, 0.5)]

    def _legal_actions(self, player):
        return [0, 1]

    def _apply_action(self, action):
        self.moves.append(action)

    def returns(self):
        won = 0.0 if not self.is_terminal() else (1.0 + self.moves[0]) * (self.moves[1] == self.moves[2] == 1)
        return [won, -won]


class Bare(pyspiel.Game):
    information, strings, tensor, dynamics, state = "PERFECT", False, False, T.Dynamics.SEQUENTIAL, State

    def __init__(self):
        kind = T(
            "toss", "Toss", self.dynamics, T.ChanceMode.EXPLICIT_STOCHASTIC,
            getattr(T.Information, f"{self.information}_INFORMATION"), T.Utility.ZERO_SUM,
            T.RewardModel.TERMINAL, 2, 2, self.strings, self.tensor, False, False,
        )
        super().__init__(kind, pyspiel.GameInfo(2, 2, 2, -2.0, 2.0, 0.0, 3), {})

    def new_initial_state(self):
        return self.state(self)


class Boastful(Bare):
    strings = tensor = True


class Blind(Bare):
    information = "IMPERFECT"


def plane(state, player):
    return np.outer(np.eye(2)[player], [state.moves[:1] == [side] for side in (0, 1)]).astype(np.float32)


class OwnMethods(State):
    def information_state_string(self, player=None):
        return f"{player} sees {self.moves[:1]}"

    def information_state_tensor(self, player=None):
        return plane(self, player)


class Overriding(Boastful):
    information, state = "IMPERFECT", OwnMethods


class AtOnce(OwnMethods):
    def current_player(self):
        return pyspiel.PlayerId.SIMULTANEOUS if len(self.moves) == 1 else super().current_player()

    def _apply_actions(self, actions):
        self.moves += actions


class Simultaneous(Overriding):
    dynamics, state = T.Dynamics.SIMULTANEOUS, AtOnce


class OneByOne(OwnMethods):
    """Each round is simultaneous, but only one player has a move."""

    def current_player(self):
        return pyspiel.PlayerId.SIMULTANEOUS if len(self.moves) in (1, 2) else super().current_player()

    def _legal_actions(self, player):
        return [0, 1] if player == len(self.moves) - 1 else []

    def _apply_actions(self, actions):
        self.moves.append(actions[len(self.moves) - 1])


class SittingOut(Simultaneous):
    state = OneByOne


class Observer:
    def __init__(self):
        self.tensor = np.zeros((2, 2), np.float32)
        self.dict = {"plane": self.tensor}

    def set_from(self, state, player):
        self.tensor[:] = plane(state, player)

    def string_from(self, state, player):
        return f"{player} sees {state.moves[:1]}"


class Planes(Boastful):
    information = "IMPERFECT"

    def make_py_observer(self, iig_obs_type=None, params=None):
        return Observer()


class HalfAnObserver(Planes):
    def make_py_observer(self, iig_obs_type=None, params=None):
        return object()
'''


@pytest.fixture
def toss(cli):
    Path("toss.py").write_text(SOURCE)


@pytest.mark.usefixtures("toss")
@pytest.mark.parametrize("name", ["Bare", "Boastful", "Overriding", "Simultaneous", "Planes"])
def test_every_command_works(cli, monkeypatch, name):
    game = ("--game", f"toss.py:{name}")
    assert cli("games", game[1], "--json").json["uniform_nash_conv"] == pytest.approx(0.75)
    cli("train", *game, "--episodes", 200, "--out", "run", "--json").json  # noqa: B018
    monkeypatch.setattr("sys.stdin", io.StringIO("action 1\n#0\n"))
    for command in (
        "train --resume run --episodes 300",
        "solve --iterations 3",
        "eval run --against mccfr:5" if name == "Planes" else "eval run --against cfr:5",
        "cross-play run uniform",
        "view run",
        "export run --format csv --out table.csv",
        "export run --format onnx --out policy.onnx",
        "eval table.csv",
        "play run --episodes 2",
    ):
        done = cli(*command.split(), *game)
        assert done.code == 0 and "OpenSpiel exception" not in done.err, (command, done.err)
    assert "after 2 episodes" in done.out
    env = rpg.make_gym_env(game[1], render_mode="ansi")
    assert env.reset(seed=0)[0].any() and "after actions" in env.render()
    assert len(np.unique(env.game.tree.features, axis=0)) == env.game.tree.num_infostates


@pytest.mark.usefixtures("toss")
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("train --game toss.py:Blind", "shows its players nothing"),
        ("eval uniform --game toss.py:HalfAnObserver", "has no `set_from`"),
        ("eval mccfr:5 --game toss.py:Boastful", "information-state strings"),
        ("eval mccfr:5 --game toss.py:Overriding", "Add make_py_observer"),
        ("eval uniform --game toss.py:plane", "cannot be called without arguments"),
        ("eval uniform --game toss.py:Observer", "gave Observer, which is no game"),
        ("eval uniform --game toss.py", "--game toss.py:Bare"),
        ("eval uniform --game toss", "toss.py defines it, but that module was not imported"),
        ("eval uniform --game elsewhere", "until its module is imported"),
        ("train --game rps_v2", "--game pettingzoo.classic.rps_v2:env"),
        ("train --game CartPole-v1", "gymnasium.make('CartPole-v1')"),
    ],
)
def test_what_cannot_work_is_refused(cli, arguments, words):
    assert cli(*arguments.split()).refused(words)


@pytest.mark.usefixtures("toss")
def test_the_placeholder_of_a_player_who_sits_out_is_no_move():
    game = rpg.load_game("toss.py:SittingOut")
    state = game.original.new_initial_state().child(0)
    state.apply_actions([1, 0])
    assert turn_based_state(game, state, 1).history() == [0, 1]


def test_the_gin_rummy_bot_plays_without_restart_at():
    game = rpg.load_game("gin_rummy")
    bots = [pyspiel.make_simple_gin_rummy_bot(game.original.get_parameters(), seat) for seat in (0, 1)]
    assert max(rpg.evaluate("uniform", game, against=bots, episodes=3)["returns"]) < 0
    assert rpg.evaluate("uniform", game, against=bots[1], episodes=2)["returns"][1] is None
    with pytest.raises(rpg.InputError, match="made for another"):
        rpg.evaluate("uniform", game, against=bots[::-1], episodes=2)
