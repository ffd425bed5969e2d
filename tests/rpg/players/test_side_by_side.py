"""Bots that play many episodes at once."""

import numpy as np
import pyspiel

import rpg
from rpg.evaluation.matches import play
from rpg.players.loading import load_player


def test_each_clone_follows_its_own_episode():
    game = rpg.load_game("gin_rummy")
    team = load_player(
        lambda seat: pyspiel.make_simple_gin_rummy_bot(game.spiel.get_parameters(), seat), game
    )
    bots, met = list(team.seated.values()), {}

    def noted(state, episode, memory, mix=bots[0]._mix):
        met[episode] = state
        return mix(state, episode, memory)

    assert bots[0].at_once > 12
    bots[0]._mix = noted
    play(game, team.seated, 12, 0, lambda share: None)
    assert len(met) == 12
    for ended in met.values():  # a new bot for each seat makes the same moves
        state, new = game.spiel.new_initial_state(), [bot._make(seat) for seat, bot in enumerate(bots)]
        for action in ended.history():
            assert state.is_chance_node() or new[state.current_player()].step(state) == action
            state.apply_action(action)


def test_random_bots_do_not_repeat_each_others_draws():
    team = load_player(lambda seat: pyspiel.make_uniform_random_bot(seat, seat), rpg.load_game("matrix_rps"))
    returns = play(team.game, team.seated, 200, 0, lambda share: None)[:, 0]
    assert np.unique(returns, return_counts=True)[1].max() < 100
