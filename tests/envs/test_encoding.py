import json

import numpy as np
import onnxruntime
import pyspiel
import pytest

import rpg
from envs.catalog.registry import registered_names
from envs.sampling.scales import measure_scales, new_encoding
from envs.tree.spiel.infostates import first_decisions
from envs.tree.spiel.quirks import _SEAT_FIRST, quietly


def poker(chip, stack=12):
    blind, stack = chip, stack * chip
    return f"universal_poker(numRanks=2,numSuits=2,blind={blind} {blind},stack={stack} {stack})"


def test_features_are_openspiels_own_tensor_in_every_game():
    names, compared = registered_names(), set()
    for kind in pyspiel.registered_games():
        name, has_tensor = kind.short_name, kind.provides_information_state_tensor
        # Bridge solves a deal to score it, and Python's tic-tac-toe is slow to count.
        skipped = name.startswith(("bridge", "mfg_", "python_mfg")) or name in ("chat_game", "crossword")
        if skipped or name not in names or not kind.default_loadable:
            continue
        with quietly(), pytest.MonkeyPatch.context() as patch:
            patch.setattr("envs.tree.spiel.size._SMALL_NODES", 100)
            game = rpg.load_game(name)
            features = game.features
        for state in first_decisions(game.spiel) if "tensor" in features.source else ():
            tensor = np.float32(
                state.information_state_tensor() if has_tensor else state.observation_tensor()
            )
            ours = features([state])[0, features.seat_columns :][: len(tensor)]
            assert np.array_equal(ours, tensor), name
            compared.add(name)
    assert len(compared) > 80 and "python_liars_poker" in compared


def test_a_python_games_infostates_have_distinct_inputs():
    tree = rpg.load_game("python_liars_poker(hand_length=1,num_digits=2)").tree
    assert len(np.unique(tree.features, axis=0)) == tree.num_infostates == 110


@pytest.mark.parametrize(
    "name", ["kuhn_poker", "leduc_poker", "goofspiel(num_cards=3,imp_info=True)", "phantom_ttt"]
)
def test_inputs_within_the_unit_range_are_left_alone(name):
    assert measure_scales(rpg.load_game(name)) is None


@pytest.mark.parametrize("max_nodes", [None, 1], ids=["tree", "no tree"])
def test_inputs_do_not_depend_on_units(max_nodes):
    inputs = []
    for chip in (1, 100):
        whole = rpg.load_game(poker(chip))
        encoding = new_encoding(rpg.load_game(whole, max_nodes=max_nodes), "tensor")
        raw, scaled = whole.tree.features, whole.inputs(encoding)
        assert raw.max() == 12 * chip and scaled.max() == 1
        small = raw.max(axis=0) <= 1
        assert np.array_equal(scaled[:, small], raw[:, small])
        inputs.append(scaled)
    assert np.array_equal(*inputs)


def test_late_bets_in_a_game_without_a_tree_are_scaled_too():
    game = rpg.load_game(pyspiel.hunl_game_string("fcpa"))
    encoding, rng, largest = new_encoding(game, "tensor"), np.random.default_rng(1), 0
    for _ in range(100):
        state = game.spiel.new_initial_state()
        while not state.is_terminal():
            actions = state.legal_actions()
            if not state.is_chance_node():
                largest = max(largest, encoding([state]).max())
                actions = [action for action in actions if action in (1, 2)]  # neither fold nor go all in
            state.apply_action(rng.choice(actions))
    assert largest < 3


@pytest.mark.setting("encoding")
@pytest.mark.parametrize("sampler", ["tree", "live"])
def test_a_run_reads_scaled_inputs_everywhere(sampler, tmp_path):
    settings = {"episodes": 1500, "batch_episodes": 100, "sampler": sampler, "against": "none"}
    small, large = (
        rpg.train(
            poker(chip), "qpg", out=tmp_path / str(chip), payoff_scale=4 * chip, progress=False, **settings
        )
        for chip in (1, 128)
    )
    assert large["nash_conv"] / 128 == pytest.approx(small["nash_conv"], rel=1e-6)

    policy = rpg.load_policy(large["run"])
    assert rpg.evaluate(policy)["nash_conv"] == large["nash_conv"]
    assert rpg.Policy.strategy(policy) == pytest.approx(policy.strategy(), abs=1e-6)
    saved = json.loads(max((tmp_path / "128/checkpoints").glob("*.json")).read_text())
    assert max(saved["policies"]["current"]["encoding"]["scales"]) == 12 * 128

    rpg.export(policy, format="onnx", out=tmp_path / "policy.onnx")
    tree, session = policy.game.tree, onnxruntime.InferenceSession(tmp_path / "policy.onnx")
    (rows,) = session.run(None, {"features": tree.features, "mask": tree.legal})
    assert tree.from_rows(rows) == pytest.approx(policy.strategy(), abs=1e-5)
    assert session.get_modelmeta().custom_metadata_map["input"] == "game.features"


def test_an_unknown_encoding_is_refused(cli):
    assert cli("train", "--game", "kuhn_poker", "--encoding", "tenser").refused("Did you mean 'tensor'")


@pytest.mark.parametrize("name", [*sorted(_SEAT_FIRST), "leduc_5"])
def test_a_tensor_that_gets_no_seat_starts_with_one(name):
    game, rng = rpg.load_game(name), np.random.default_rng(0)
    seats = list(range(game.num_players))
    assert game.features.seat_columns == 0
    for _ in range(3):
        state = game.spiel.new_initial_state()
        while not state.is_terminal() and state.move_number() < 100:
            if not state.is_chance_node():
                assert (
                    game.features([state] * len(seats), seats)[:, : len(seats)] == np.eye(len(seats))
                ).all()
            state.apply_action(rng.choice(state.legal_actions()))
