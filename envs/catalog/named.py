"""Games that have a name here but none in OpenSpiel.

The first two are from Farina, Kroer and Sandholm (2019), "Online Convex Optimization for Sequential Decision
Processes and Extensive-Form Games".
"""

from collections.abc import Callable

import pyspiel

from envs.catalog.leduc import LeducGame


def leduc_5() -> pyspiel.Game:
    """Leduc poker with five ranks, two copies of each, and bets of 1 and 2."""
    return LeducGame(ranks=5, bets=(1, 2))


def goofspiel_4_points() -> pyspiel.Game:
    """Four-card goofspiel with shuffled prizes and private bids, scored by points, with split ties.

    OpenSpiel discards a tied prize and pays half the difference in points. That equals a player's points
    with split ties, less the even share of 5, so the game is the paper's made zero-sum.
    """
    return pyspiel.load_game(
        "goofspiel(num_cards=4,imp_info=True,points_order=random,returns_type=point_difference)"
    )


def flop_holdem() -> pyspiel.Game:
    """Limit hold'em that ends after the flop, the benchmark of Deep CFR (Brown et al. 2019)."""
    return pyspiel.load_game(
        "universal_poker(betting=limit,numPlayers=2,numRounds=2,blind=50 100,raiseSize=100 100,"
        "firstPlayer=1 2,maxRaises=3 3,numSuits=4,numRanks=13,numHoleCards=2,numBoardCards=0 3)"
    )


def limit_holdem() -> pyspiel.Game:
    """Heads-up limit Texas hold'em."""
    return pyspiel.load_game(pyspiel.hulh_game_string("fcpa"))


NAMED_GAMES: dict[str, Callable[[], pyspiel.Game]] = {
    "leduc_5": leduc_5,
    "goofspiel_4_points": goofspiel_4_points,
    "flop_holdem": flop_holdem,
    "limit_holdem": limit_holdem,
}
