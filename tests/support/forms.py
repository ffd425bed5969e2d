"""The test that every native form must pass: agreement with the compiled tree of the same game."""

import numpy as np
import pytest

from agents.solvers.form_cfr import FormCFR
from agents.solvers.registry import make_solver
from agents.solvers.solver import SolverSettings
from envs.forms.evaluation import measure
from envs.forms.form import FORCED
from envs.forms.passes import played
from envs.forms.strategies import Visit, entries, from_folded_table, from_table, infostate_places, look_up
from envs.game import load_game
from envs.interop.turns import infostate_states
from envs.native.registry import native_game
from envs.tree import exact


def check_form(name, *, reference=None):
    """`reference` is a Game with the same rules and a tree, if the game's own tree will not do."""
    game = load_game(name)
    native, reference = native_game(game.original), reference or game
    folded, unfolded = native.form, native.form.unfolded()
    for form in dict.fromkeys([folded, unfolded]):
        check_layout(form)
        check_questions(form, native.simulator, game)
        on_tree = OnTree(form, native.simulator, reference)
        check_figures(form, on_tree)
        check_cfr(form, on_tree)
    if unfolded is not folded:
        table = random_table(folded, 3)
        found = measure(unfolded, [from_folded_table(folded, table)])
        expected = measure(folded, [from_table(folded, table)])
        np.testing.assert_allclose(found.best, expected.best, rtol=1e-5, atol=1e-6)
        np.testing.assert_allclose(found.returns, expected.returns, rtol=1e-5, atol=1e-6)


def random_table(form, seed):
    """Some of its actions are never played, and some of its infostates have no positive weight."""
    return np.random.default_rng(seed).normal(0.5, 1, form.first_slot[-1]).astype(np.float32)


class OnTree:
    """Turns a form's table into the tree's strategy, through `locate`."""

    def __init__(self, form, simulator, game):
        self.tree, self.scale = game.tree, game.payoff_range
        histories = {infostate: state.history() for infostate, state in infostate_states(game)}
        self.places = form.locate(simulator.replay([histories[i] for i in range(len(histories))]))
        assert (self.tree.legal[self.places.first == FORCED].sum(axis=1) == 1).all()

    def __call__(self, table):
        return self.tree.from_rows(look_up(table, self.places, self.tree.legal))


def check_layout(form):
    """Blocks fill the slots, parents come first, and the stated sizes are no less than the true ones."""
    sizes = []
    for section in map(form.section, range(form.num_sections)):
        blocks, roots = section.blocks, sum(map(len, section.roots)) if sizes else form.num_players
        first, start, count, actions = blocks.table.astype(np.int64).T
        assert np.cumsum([roots, *(count * actions)]).tolist() == [*first, section.num_slots]
        assert np.cumsum([0, *count]).tolist() == [*start, len(blocks.parent)]
        assert np.append(first, section.num_slots)[blocks.first_block].tolist() == blocks.first_slot.tolist()
        assert (blocks.parent < first.repeat(count)).all()
        sizes.append(section.num_slots)
    assert np.diff(form.first_slot).tolist() == sizes
    assert form.num_slots >= sum(sizes) and form.largest_section >= max(sizes) and form.bytes_needed > 0


def check_questions(form, simulator, game):
    """`histories` leads to the infostate that it names, and `inputs` covers each choice once, rightly."""
    for number in range(form.num_sections):
        section = form.section(number)
        infostates = np.arange(len(section.blocks.parent))
        (first, stride), actions = infostate_places(section, infostates)
        for histories in filter(None, [section.other_histories(infostates), section.histories(infostates)]):
            states = simulator.replay(histories)
            found, choice = form.locate(states), actions > 1
            assert (found.first - form.first_slot[number] == first)[choice].all()
            assert (found.stride == stride)[choice].all()
            assert (simulator.legal(states).sum(axis=1) == actions).all()
            for history in histories[:: 1 + len(histories) // 20]:
                state = game.spiel.new_initial_state()
                for action in history:
                    assert action in state.legal_actions()
                    state.apply_action(action)
                assert state.current_player() >= 0
        for encoding in form.encodings if len(infostates) else ():
            asked, at = [], dict(zip(first.tolist(), infostates, strict=True))
            for chunk in section.inputs(encoding):
                hands = len(chunk.bases)
                i = np.array([at[slot + hand] for slot in chunk.first.tolist() for hand in range(hands)], int)
                players, rows = simulator.player(states[i]), chunk.offsets[:, None] + chunk.bases
                named = () if encoding == "tensor" else (encoding,)
                expected = simulator.encode(states[i], players, *named)
                np.testing.assert_allclose(rows.reshape(expected.shape), expected, atol=1e-6)
                assert (players == chunk.player).all() and (chunk.stride.repeat(hands) == stride[i]).all()
                assert (chunk.legal.repeat(hands, axis=0) == simulator.legal(states[i])).all()
                asked += i.tolist()
            assert len(asked) == len(set(asked)) and set(asked) >= set(infostates[actions > 1].tolist())


def check_figures(form, on_tree):
    tree, tables = on_tree.tree, [random_table(form, seed) for seed in range(2)]
    strategies = [from_table(form, table) for table in tables]
    found, close = measure(form, strategies), {"abs": 1e-6 * on_tree.scale}
    for k, strategy in enumerate(map(on_tree, tables)):
        assert found.values(k) == pytest.approx(exact.values(tree, strategy), **close)
        assert found.best[k] == pytest.approx(exact.best_response_values(tree, strategy), **close)
    mixed, own = on_tree(tables[1]), tree.player_sequences(0)
    mixed[own] = on_tree(tables[0])[own]
    earned = [found.returns[0, 1, 0], found.returns[1, 0, 1]]
    assert earned == pytest.approx(exact.values(tree, mixed), **close)

    threaded = measure(form, strategies, threads=3)
    assert (threaded.best == found.best).all() and (threaded.returns == found.returns).all()
    for player in range(form.num_players):
        assert _endings(form, strategies[0], player) == pytest.approx(1, abs=1e-5)


def _endings(form, strategy, player):
    """The probability that play ends at all, by `arrivals`."""
    total, top = 0.0, None
    for number in range(form.num_sections):
        section = form.section(number)
        play = played(section, strategy(Visit(number, section)), top)
        top, arrivals = top or play, np.zeros_like(play.reach)
        section.arrivals(player, play.reach, arrivals)
        total += play.reach.astype(np.float64) @ arrivals
    return total


def check_cfr(form, on_tree):
    """Rounding decides ties between regrets, so the iterates are compared from a random start."""
    tree, table = on_tree.tree, np.abs(random_table(form, 2)) * on_tree.scale
    solver = FormCFR("cfr", form, SolverSettings())
    solver.regrets[:] = table
    solver.iterate(1)
    kept = tree.legal & (on_tree.places.first != FORCED)[:, None]
    slots, expected = entries(on_tree.places, tree.legal)[kept], np.zeros(len(table))
    played_against = on_tree(table)
    for player in range(2):
        values = tree.to_rows(exact.counterfactual_values(tree, played_against))
        regrets = values - (values * tree.to_rows(played_against)).sum(axis=1, keepdims=True)
        np.add.at(expected, slots, (regrets * (tree.infostate_player == player)[:, None])[kept])
        own = tree.player_sequences(player)
        played_against[own] = on_tree(solver.regrets)[own]
    np.testing.assert_allclose((solver.regrets - table)[slots], expected[slots], atol=2e-6 * on_tree.scale)

    solver = FormCFR("cfr+", form, SolverSettings())
    compiled = make_solver("cfr+", tree, SolverSettings())
    solver.iterate(30), compiled.iterate(30)
    bar = 2 * exact.nash_conv(tree, compiled.average()) + 1e-3 * on_tree.scale
    assert exact.nash_conv(tree, on_tree(solver.average())) < bar
