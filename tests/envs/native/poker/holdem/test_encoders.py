import hashlib
from itertools import permutations

import numpy as np
import pyspiel
import pytest
from support.holdem import holdem, native

from envs.errors import InputError
from envs.native.poker.cards import parse_cards
from envs.sampling.rows import row_keys

LIMIT = pyspiel.hulh_game_string("fcpa")
# Few ranks, so that cards of one rank must often be told apart by their suits alone.
FIVE_DEALS = holdem(
    numRounds=4,
    numRanks=3,
    numBoardCards="1 2 1 1",
    raiseSize="1 1 2 2",
    firstPlayer="1 1 1 1",
    maxRaises="1 1 1 1",
)


def random_histories(name, count):
    """Each move, with whether it deals a card."""
    game, rng = pyspiel.load_game(name), np.random.default_rng(0)
    for _ in range(count):
        state, moves = game.new_initial_state(), []
        while not state.is_terminal():
            if not state.is_chance_node():
                yield list(moves)
            moves.append((int(rng.choice(state.legal_actions()[-2:])), False))
            if state.is_chance_node():
                moves[-1] = (int(rng.choice(state.legal_actions())), True)
            state.apply_action(moves[-1][0])


def suit_blind(simulator, histories, player):
    return simulator.encode(simulator.replay(histories), np.full(len(histories), player), "suit_blind")


@pytest.mark.parametrize("name", [holdem(), holdem(numRanks=3), LIMIT, FIVE_DEALS])
def test_features_ignore_the_names_of_suits_and_the_order_within_a_deal(name):
    simulator, histories = native(name).simulator, list(random_histories(name, 60))

    def renamed(moves, suits):
        moves = [(move // 4 * 4 + suits[move % 4] if dealt else move, dealt) for move, dealt in moves]
        history = [move for move, _ in moves]
        history[:4] = history[1], history[0], history[3], history[2]
        for i in range(5, len(moves) - 1):
            if moves[i][1] and moves[i + 1][1]:
                history[i], history[i + 1] = history[i + 1], history[i]
        return history

    for player in range(2):
        expected = suit_blind(simulator, [[move for move, _ in moves] for moves in histories], player)
        for suits in permutations(range(4)):
            found = suit_blind(simulator, [renamed(moves, suits) for moves in histories], player)
            assert (found == expected).all()


def test_features_lose_nothing_else_on_flop_holdem():
    """Waugh (2013), "A fast and optimal hand isomorphism algorithm", counts the classes of hands."""
    form, keys = native(holdem()).form, []
    for section in map(form.section, range(form.num_sections)):
        cards = next(section.inputs("suit_blind")).bases
        keys.append(row_keys(cards, np.ones((len(cards), 1), bool)))
    assert len(np.unique(np.concatenate(keys))) == 169 + 1_286_792

    chunks = [chunk for number in range(2) for chunk in form.section(number).inputs("suit_blind")]
    betting = np.concatenate([chunk.offsets for chunk in chunks])
    assert len(np.unique(betting, axis=0)) == 8 + 56
    assert not (betting.any(axis=0) & cards.any(axis=0)).any()


def test_features_tell_all_betting_apart_and_the_turn_from_the_river():
    simulator = native(LIMIT).simulator
    decisions = np.flatnonzero(simulator.betting.player >= 0)
    for viewer in range(2):
        rows = simulator.encoders["suit_blind"].without_cards(decisions, np.full(len(decisions), viewer))
        assert len(np.unique(row_keys(rows, np.ones((len(rows), 1), bool)))) == 6378
    start = [*parse_cards("AsKd 2c3c"), 1, 1, *parse_cards("7h8h9d"), 1, 1]
    first, second = suit_blind(simulator, [[*start, 13, 1, 1, 40], [*start, 40, 1, 1, 13]], 0)
    assert (first != second).any()


def test_a_player_sees_neither_the_other_hand_nor_the_cards_to_come():
    simulator, players = native(LIMIT).simulator, np.zeros(50, np.int64)
    deals = np.random.default_rng(0).integers(simulator.deal_sizes, size=(50, 9))
    deals[:, :2] = 7, 30
    for encoding in simulator.encodings:
        assert len(np.unique(simulator.encode(simulator.start(deals), players, encoding), axis=0)) == 1


@pytest.mark.parametrize(
    "hand, flop, category, improves, flush_cards, straight_cards, two_outs",
    [
        ("AsKs", "Qs 7s 2d", 0, False, 4, 3, False),
        ("9c8d", "7h 6s 6d", 1, False, 2, 4, True),
        ("Ac2d", "3h 4s Kd", 0, False, 2, 4, False),
        ("Ac2c", "3c 4c 5c", 8, True, 5, 5, True),
        ("KcKd", "Kh 7h 2h", 3, True, 1, 1, False),
    ],
)
def test_made_hands_and_draws(hand, flop, category, improves, flush_cards, straight_cards, two_outs):
    history = [*parse_cards(f"{hand} JdJh"), 1, 1, *parse_cards(flop)]
    made, draws = np.split(suit_blind(native(holdem()).simulator, [history], 0)[0, 97:119], 2)
    assert made[:9].tolist() == [*(np.arange(8) < category), improves]
    assert draws[:4].tolist() == [flush_cards > 2, flush_cards > 3, straight_cards > 2, straight_cards > 3]
    assert draws[10] == (two_outs and category < 4)


@pytest.mark.parametrize("name, digest", [(holdem(), "e4c40f1874a0"), (LIMIT, "0987388ea65c")])
def test_features_stay_what_saved_networks_learned_on(name, digest):
    simulator = native(name).simulator
    states = simulator.start(np.arange(500)[:, None] ** 3 % 1009 % simulator.deal_sizes)
    found = hashlib.sha256()
    while len(states):
        found.update(simulator.encode(states, simulator.player(states), "suit_blind").tobytes())
        simulator.step(states, 1 + (simulator.legal(states)[:, 2] & (np.arange(len(states)) % 3 == 0)))
        states = states[simulator.player(states) >= 0]
    assert found.hexdigest()[:12] == digest


def test_the_overview_has_the_others_hand_and_who_leads_now_and_in_the_end():
    simulator = native(holdem()).simulator
    states = simulator.replay([[*parse_cards("AsAd 7c7h"), 1, 1, *parse_cards("7d Ks 2c")]] * 2)
    states[:, 0], players = 0, np.arange(2)
    own, overview = simulator.encode(states, players, "suit_blind"), simulator.overview(states, players)
    assert overview.shape == (2, simulator.overview_size) and overview.dtype == np.float32
    assert (overview[:, :-4] == own[::-1, 2:119]).all()
    assert overview[:, -4:].tolist() == [[1, 0, 0, 1], [0, 1, 1, 0]]


def test_a_tensor_that_openspiel_cannot_fill_is_refused():
    simulator = native(holdem(maxRaises="9 9")).simulator
    states, players = simulator.replay([[0, 1, 2, 3]]), np.zeros(1, np.int64)
    assert simulator.encode(states, players, "suit_blind").any()
    with pytest.raises(InputError, match="Lower maxRaises"):
        simulator.encode(states, players, "tensor")
