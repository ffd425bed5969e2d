"""Games that have a name here but none in OpenSpiel.

The first two are from Farina, Kroer and Sandholm (2019), "Online Convex Optimization for Sequential Decision
Processes and Extensive-Form Games".
"""

from collections.abc import Callable
from functools import partial

import pyspiel

from envs.catalog.leduc import LeducGame

NAMED_GAMES: dict[str, Callable[[], pyspiel.Game]] = {
    # Leduc poker with five ranks, two copies of each, and bets of 1 and 2.
    "leduc_5": partial(LeducGame, ranks=5, bets=(1, 2)),
    # Four-card goofspiel with shuffled prizes and private bids, scored by points, with split ties.
    # OpenSpiel discards a tied prize and pays half the difference in points. That equals a player's points
    # with split ties, less the even share of 5, so the game is the paper's made zero-sum.
    "goofspiel_4_points": partial(
        pyspiel.load_game,
        "goofspiel(num_cards=4,imp_info=True,points_order=random,returns_type=point_difference)",
    ),
    # Limit hold'em that ends after the flop, the benchmark of Deep CFR (Brown et al. 2019).
    "flop_holdem": partial(
        pyspiel.load_game,
        "universal_poker(betting=limit,numPlayers=2,numRounds=2,blind=50 100,raiseSize=100 100,"
        "firstPlayer=1 2,maxRaises=3 3,numSuits=4,numRanks=13,numHoleCards=2,numBoardCards=0 3)",
    ),
    # Heads-up limit Texas hold'em.
    "limit_holdem": partial(pyspiel.load_game, pyspiel.hulh_game_string("fcpa")),
    # Heads-up no-limit Texas hold'em with 200 big blinds. A player folds, calls, bets the pot or goes all in.
    "no_limit_holdem": partial(pyspiel.load_game, pyspiel.hunl_game_string("fcpa")),
}
