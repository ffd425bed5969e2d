import numpy as np
import pyspiel
import pytest
from support.holdem import holdem, native
from support.native import check_simulator

from envs.game import load_game

THREE_ROUNDS = {"numRounds": 3, "raiseSize": "2 0 7", "firstPlayer": "2 2 1", "maxRaises": "1 2 0"}
VARIANTS = {
    "flop": "flop_holdem",
    "four rounds": "limit_holdem",
    "the big blind opens": holdem(firstPlayer="2 1", numSuits=3, numRanks=5),
    "one blind, one round": holdem(blind="4 0", numRounds=1, numBoardCards="2 0", numHoleCards=1, numRanks=3),
    "three cards, three rounds": holdem(numHoleCards=3, numBoardCards="1 0 3", numSuits=2, **THREE_ROUNDS),
    "no raises": holdem(bettingAbstraction="fc", numSuits=1, stack="10 20"),
    "a fixed flop": holdem(boardCards="2c7h9d"),
    "a fixed card": holdem(boardCards="As", potSize=200, numBoardCards="0 2 3", **THREE_ROUNDS),
}


@pytest.mark.parametrize("name", VARIANTS.values(), ids=VARIANTS)
def test_play_agrees_with_openspiel(name):
    check_simulator(name)


@pytest.mark.parametrize("suits, ranks", [(1, 13), (2, 6), (4, 3), (4, 6), (3, 12)])
def test_short_decks_and_few_cards_are_ranked_as_openspiel_ranks_them(suits, ranks):
    rng = np.random.default_rng(0)
    for hole, board in [(held, shown) for held in (1, 2, 3) for shown in range(8 - held)]:
        name = holdem(numSuits=suits, numRanks=ranks, numHoleCards=hole, numBoardCards=f"0 {board}")
        game, states = pyspiel.load_game(name), []
        for _ in range(60):
            state, cards = game.new_initial_state(), iter(rng.permutation(suits * ranks).tolist())
            while not state.is_terminal():
                state.apply_action(next(cards) if state.is_chance_node() else 1)
            states.append(state)
        simulator = native(name).simulator
        found = simulator.returns(simulator.replay([state.history() for state in states]))
        assert found.tolist() == [state.returns() for state in states]


def test_every_draw_gives_another_deal():
    simulator = native(holdem(numSuits=2, numRanks=3, numHoleCards=1, numBoardCards="1 1")).simulator
    cards = simulator.start(np.array(list(np.ndindex(simulator.deal_sizes))))[:, 1:]
    assert len(np.unique(cards, axis=0)) == 6 * 5 * 4 * 3
    assert (np.bitwise_count(np.bitwise_or.reduce(cards, axis=1)) == 4).all()


@pytest.mark.parametrize(
    "changes",
    [
        {"betting": "nolimit"},
        {"numPlayers": 3, "blind": "1 2 0", "stack": "9 9 9"},
        {"bettingAbstraction": "fchpa"},
        {"bettingAbstraction": "fullgame"},
        {"maxRaises": "255 255"},
        {"potSize": 400},
        {"boardCards": "2c7h9dTs"},
        {"blind": "010 20"},
        {"numBoardCards": "0 6"},
    ],
)
def test_what_cannot_be_reproduced_is_left_to_openspiel(changes):
    assert native(holdem(**changes)) is None


def test_a_game_is_the_same_however_it_is_spelled():
    flop = load_game("flop_holdem").identity
    assert load_game(holdem()).identity == flop
    assert load_game(holdem(stack="20000 20000", maxRaises="3  3 4", calcOddsNumSims=1)).identity == flop
    assert load_game(holdem(maxRaises="3 4")).identity != flop
    one, same, other = (load_game(holdem(boardCards=cards)) for cards in ("2c7h9d", "9d2c7h", "2c7h9h"))
    assert one.identity == same.identity != other.identity
    assert load_game(pyspiel.hulh_game_string("fcpa")).identity == load_game("limit_holdem").identity != flop
