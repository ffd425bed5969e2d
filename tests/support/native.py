"""The test that every native simulator must pass: agreement with OpenSpiel's own states."""

from itertools import pairwise

import numpy as np

from envs.game import load_game
from envs.native.registry import native_game
from envs.sampling.survey import chance_outcome
from envs.simulator import ENDED


def check_simulator(name, episodes=300):
    game = load_game(name)
    simulator = native_game(game.original).simulator
    lines = [random_line(game.spiel, np.random.default_rng(seed)) for seed in range(episodes)]
    states = [state for line in lines for state in line]
    check_states(simulator, simulator.replay([state.history() for state in states]), states)

    # A replayed state cannot know what chance will reveal next, so those steps are left to the last check.
    steps = [(a, b) for line in lines for a, b in pairwise(line)]
    steps = [(a, b) for a, b in steps if len(b.history()) == len(a.history()) + 1]
    stepped = simulator.replay([before.history() for before, _ in steps])
    simulator.step(stepped, np.array([after.history()[-1] for _, after in steps]))
    check_states(simulator, stepped, [after for _, after in steps], returns=not simulator.deal_sizes)
    check_distribution(simulator, lines)


def random_line(game, rng):
    """The decisions of one episode of uniform play, and its end."""
    state, line = game.new_initial_state(), []
    while not state.is_terminal():
        if state.is_chance_node():
            state.apply_action(chance_outcome(state, rng))
        else:
            line.append(state.clone())
            state.apply_action(rng.choice(state.legal_actions()))
    return [*line, state]


def check_states(simulator, native, states, returns=True):
    ended = np.array([state.is_terminal() for state in states])
    assert simulator.player(native).tolist() == [max(state.current_player(), ENDED) for state in states]
    deciding = [state for state in states if not state.is_terminal()]
    legal = simulator.legal(native[~ended])
    assert [np.flatnonzero(row).tolist() for row in legal] == [state.legal_actions() for state in deciding]
    for player in range(states[0].num_players()):
        tensors = simulator.encode(native[~ended], np.full(len(deciding), player))
        assert tensors.dtype == np.float32
        np.testing.assert_array_equal(tensors, [state.information_state_tensor(player) for state in deciding])
    if returns:
        assert simulator.returns(native[ended]).tolist() == [s.returns() for s in states if s.is_terminal()]


def check_distribution(simulator, lines, episodes=4000):
    """Under uniform play, the mean of each return, and of each feature at the first and last decisions."""
    rng = np.random.default_rng(0)
    deals = (rng.random((episodes, len(simulator.deal_sizes))) * simulator.deal_sizes).astype(np.int64)
    states = simulator.start(deals)
    first, last = states.copy(), states.copy()
    while (going := simulator.player(states) != ENDED).any():
        last[going] = playing = states[going]
        legal = simulator.legal(playing)
        simulator.step(playing, (legal * (1 + rng.random(legal.shape))).argmax(axis=1))
        states[going] = playing
    players = range(lines[0][0].num_players())
    seen = [simulator.encode(each, np.full(episodes, player)) for each in (first, last) for player in players]
    ours = np.hstack([*seen, simulator.returns(states)])
    shown = [[line[i].information_state_tensor(p) for line in lines] for i in (0, -2) for p in players]
    theirs = np.hstack([*shown, [line[-1].returns() for line in lines]])
    both = np.vstack([ours, theirs])
    error = both.std(axis=0) * np.sqrt(1 / len(ours) + 1 / len(theirs))
    rare = 2 * np.ptp(both, axis=0) / len(theirs)  # where the normal law does not hold yet
    assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 4.5 * error + rare).all()
