import io
import re
from pathlib import Path

import pytest

from envs.game import load_game
from rpg.players.policy import UniformPolicy
from rpg.viewing.play import play

KUHN = ("uniform", "--game", "kuhn_poker")


@pytest.fixture
def typing(cli, monkeypatch):
    def run(lines, *args):
        monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{line}\n" for line in lines)))
        outcome = cli("play", *args)
        assert outcome.code == 0, outcome.err
        return outcome.out

    return run


def choice_game(*labels):
    """Player 0 picks a label, and is paid its place in the list, from 1."""
    actions = " ".join(f'"{label}"' for label in labels)
    ends = "".join(f't "" {i} "" {{ {i} -{i} }}\n' for i in range(1, len(labels) + 1))
    Path("choice.efg").write_text(
        f'EFG 2 R "" {{ "A" "B" }}\np "" 1 1 "pick" {{ {actions} }} 0\n{ends}', "utf-8"
    )
    return "uniform", "--game", "choice.efg"


def payoffs(out):
    return [float(payoff) for payoff in re.findall(r"Your payoff: (\S+)\. ", out)]


def test_seats_alternate_and_the_score_runs(typing):
    out = typing(["bet"] * 6, *KUHN, "--episodes", 6, "--seed", 0)
    assert re.findall(r"you are player (\d)", out) == list("010101")
    scores = [float(score) for score in re.findall(r"Score: (\S+)", out)]
    assert scores == [sum(payoffs(out)[: i + 1]) for i in range(6)]
    assert f"Final score: {scores[-1]:+g} after 6 episodes" in out
    assert out == typing(["bet"] * 6, *KUHN, "--episodes", 6, "--seed", 0)


def test_the_policy_takes_the_other_seats(typing):
    out = typing(["cooperate"] * 4, "cfr+:1000", "--game", "matrix_pd", "--seed", 0)
    assert payoffs(out) == [0] * 4  # the solver defects


@pytest.mark.parametrize(
    "name", ["kuhn_poker(players=3)", "leduc_poker", "goofspiel(num_cards=3,imp_info=True)"]
)
def test_what_is_shown_depends_on_the_infostate_alone(name, monkeypatch, capsys):
    game, states, shown = load_game(name), [], {}
    new_state = game.spiel.new_initial_state

    class Watched:
        def __getattr__(self, attribute, spiel=game.spiel):
            return getattr(spiel, attribute)

        def new_initial_state(self):
            states.append(new_state())
            return states[-1]

    def answer(prompt):
        state = states[-1]
        since_last_move = re.split(r"=== Episode \d+", capsys.readouterr().out)[-1]
        key = state.current_player(), state.information_state_string()
        shown.setdefault(key, []).append((tuple(state.history()), since_last_move))
        assert "Try again" not in since_last_move
        return f"#{state.legal_actions()[-1]}"

    assert game.has_tree and game.infostate_name and game.features  # these are found with states of their own
    monkeypatch.setattr(game, "spiel", Watched())
    monkeypatch.setattr("builtins.input", answer)
    play(UniformPolicy(game), episodes=150, seed=0)
    assert any(len({history for history, _ in visits}) > 1 for visits in shown.values())
    assert all(len({text for _, text in visits}) == 1 for visits in shown.values())


def test_a_showdown_turns_the_other_hand_over(typing):
    out = typing(["call"] * 99, "uniform", "--game", "leduc_poker", "--episodes", 9, "--seed", 0)
    assert "[1] Check" in out and "Try again" not in out and "Chance outcome" not in out
    assert len(re.findall(r"Player \d shows: [JQK][♥♠]\n", out)) == 9


def test_a_typo_gets_another_try(typing):
    game = choice_game("Raise", "Raise all", "Fold", "queen")
    out = typing(
        ["flod", "", "rai", "99", "FOLD", "raise", "raise a", "que", "q", "fold"], *game, "--seat", 0
    )
    assert "Did you mean 'fold'?" in out and "That could be" in out
    assert payoffs(out) == [3, 1, 2, 4]


def test_names_that_are_numbers_or_commands_are_still_names(typing):
    out = typing(["1", "0", "quit", "2", "#1", "exit"], *choice_game("1", "0", "quit", "25"), "--seat", 0)
    assert payoffs(out) == [1, 2, 3, 2]


def test_a_number_means_the_name_that_ends_in_it(typing):
    out = typing(["0", "1", "2", "#1"], *choice_game("Bid: 1", "Bid: 2", "Bid: 12"), "--seat", 0)
    assert payoffs(out) == [1, 2, 2] and "'0' is not an action" in out


def test_labels_cannot_drive_the_terminal(typing):
    choice_game("[bold]a", "b")
    out = typing([], "uniform", "--game", Path("choice.efg").rename("\x1b[2J.efg"))
    assert "\\x1b[2J.efg" in out and "[bold]a" in out and "\x1b" not in out


def test_a_seat_without_moves_can_quit(typing):
    assert len(payoffs(typing(["", "quit"], *choice_game("a", "b"), "--seat", 1))) == 2


@pytest.mark.parametrize("game", ["phantom_ttt", "connect_four", "pig(winscore=5)", "oshi_zumo(coins=12)"])
def test_games_without_a_tree(typing, game):
    out = typing(list("012345678") * 100, "uniform", "--game", game, "--episodes", 2, "--seed", 0)
    assert len(payoffs(out)) == 2 and ("Moves:" in out) == (game == "phantom_ttt")


def test_ctrl_c_still_gives_the_score(cli, monkeypatch):
    def interrupt(prompt):
        raise KeyboardInterrupt

    monkeypatch.setattr("builtins.input", interrupt)
    outcome = cli("play", *KUHN)
    assert outcome.code == 130 and "Final score" in outcome.out


@pytest.mark.parametrize("flag", ["--seat=2", "--seat=-1", "--episodes=0", "--seed=-1"])
def test_bad_flags(cli, flag):
    assert cli("play", *KUHN, flag).refused(flag.partition("=")[0])
