import numpy as np
import pytest
from support.sampling import uniform_actor
from support.user_game import Guess, GuessState

import rpg
from envs.sampling.sampler import Sampler
from envs.sampling.survey import chance_outcome

WAYS_TO_DEAL = {
    "tree": lambda game: game.tree,
    "batch": lambda game: Sampler(game, kind="live").sample(uniform_actor, 8, 0),
    "one state": lambda game: chance_outcome(game.spiel.new_initial_state(), np.random.default_rng(0)),
}


def dealing(chances, monkeypatch):
    """The game goes wrong only once it is loaded, as at a node that the first random play did not reach."""
    game = rpg.load_game(Guess())
    game.encoding()
    monkeypatch.setattr(GuessState, "chance_outcomes", lambda state: list(enumerate(chances)))
    return game


@pytest.mark.parametrize("deal", WAYS_TO_DEAL.values(), ids=WAYS_TO_DEAL)
@pytest.mark.parametrize(
    ("chances", "fault"),
    [((1, 1, 1), "sum to 3"), ((0.7, 0.7, -0.4), "probability -0.4"), ((0.5, 0.5, np.nan), "sum to nan")],
)
def test_chances_that_are_no_distribution_are_refused(deal, chances, fault, monkeypatch):
    game = dealing(chances, monkeypatch)
    with pytest.raises(rpg.InputError, match=f"In guess.*{fault}"):
        deal(game)


@pytest.mark.parametrize("deal", WAYS_TO_DEAL.values(), ids=WAYS_TO_DEAL)
def test_a_chance_that_rounds_below_0_is_accepted(deal, monkeypatch):
    assert 1 - 0.9 - 0.1 < 0
    assert deal(dealing((0.9, 0.1, 1 - 0.9 - 0.1), monkeypatch)) is not None
