from collections import defaultdict

import pytest

from envs.game import load_game
from envs.tree.tree import CHANCE
from rpg.viewing.moves import EARLIER, MOVES_KEPT, KnownMoves


def named_histories(game):
    found, stack = defaultdict(list), [(game.spiel.new_initial_state(), [])]
    while stack:
        state, moves = stack.pop()
        mover = state.current_player()
        if mover >= 0:
            found[mover, state.information_state_string()].append(moves)
        stack += [
            (state.child(a), [*moves, (mover, state.action_to_string(a))]) for a in state.legal_actions()
        ]
    return found


@pytest.mark.parametrize(
    "name", ["kuhn_poker(players=3)", "leduc_poker", "goofspiel(num_cards=3,imp_info=True)", "matrix_rps"]
)
def test_a_move_is_named_exactly_if_all_histories_share_it(name):
    game = load_game(name)
    known = KnownMoves(game)
    everywhere = known.at_infostates()
    for key, histories in named_histories(game).items():
        expected = [
            move[0] if len(set(move)) == 1 else (move[0][0], None) for move in zip(*histories, strict=True)
        ]
        infostate = game.tree.index[key]
        assert [known.moves[number] for number in everywhere[infostate]] == expected
        assert known.at_infostate(infostate) == expected


def test_the_number_of_hidden_moves_stays_hidden(tmp_path):
    guess = 'p "" 2 1 "guess" { "l" "r" } 0\nt "" 1 "" { 1 -1 }\nt "" 2 "" { 0 0 }\n'
    path = tmp_path / "depths.efg"
    path.write_text(
        'EFG 2 R "" { "A" "B" }\np "" 1 1 "" { "stop" "go" } 0\n'
        + f'{guess}p "" 1 2 "" {{ "near" "far" }} 0\n{guess}{guess}'
    )
    game = load_game(path)
    assert KnownMoves(game).at_infostate(game.tree.num_infostates - 1) == [(EARLIER, None), (0, None)]


def test_a_deep_game_keeps_only_the_latest_moves(tmp_path):
    depth = MOVES_KEPT + 6
    steps = (
        f'p "" {1 + i % 2} {i + 1} "{i}" {{ "take" "pass {i}" }} 0\nt "" 1 "" {{ 1 0 }}\n'
        for i in range(depth)
    )
    path = tmp_path / "deep.efg"
    path.write_text('EFG 2 R "" { "A" "B" }\n' + "".join(steps) + 't "" 2 "" { 2 2 }\n')
    game = load_game(path)
    moves = KnownMoves(game).at_infostate(game.tree.num_infostates - 1)
    assert moves == [(EARLIER, None), *((i % 2, f"pass {i}") for i in range(5, depth - 1))]


def test_the_payoff_tells_a_fold_but_not_the_folded_card():
    game = load_game("kuhn_poker")
    bet_with_jack = game.tree.sequences(game.tree.index[0, "0"]).start + 1
    moves = KnownMoves(game).at_end(0, bet_with_jack, 1.0)
    assert moves == [(CHANCE, "Deal:0"), (CHANCE, None), (0, "Bet"), (1, "Pass")]
