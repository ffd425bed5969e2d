import numpy as np
import onnxruntime
import pytest
from support.environments import Cue, Survivors

import rpg
from envs.inputs import past
from envs.sampling.scales import new_encoding
from envs.sampling.survey import seeded

# The first player is shown a card, then forgets it, and wins by naming it.
CARD = """EFG 2 R "" { "One" "Two" }
c "" 1 "" { "red" 1/2 "black" 1/2 } 0
p "" 1 1 "sees red" { "wait" } 0
p "" 1 3 "must name it" { "red" "black" } 0
t "" 1 "" { 1, -1 }
t "" 2 "" { -1, 1 }
p "" 1 2 "sees black" { "wait" } 0
p "" 1 3 0
t "" 2
t "" 1
"""


@pytest.mark.parametrize("kept", [2**23, 0], ids=["followed", "replayed"])
@pytest.mark.parametrize(
    "name",
    ["leduc_poker", "goofspiel(num_cards=4)", "connect_four", "negotiation", Survivors],
    ids=str,
)
def test_a_row_holds_the_players_last_turns(name, kept, monkeypatch):
    monkeypatch.setattr(past, "_KEPT_NUMBERS", kept)
    game, rng = rpg.load_game(name), np.random.default_rng(0)
    encoding = game.encoding(new_encoding(game, history=2).record)
    for seed in range(8):
        state = seeded(game, seed).new_initial_state()
        pasts = [np.zeros(encoding.size - game.features.size) for _ in range(game.num_players)]
        while not state.is_terminal():
            action, player = rng.choice(state.legal_actions()), state.current_player()
            if player >= 0:
                now, before = encoding.present([state])[0], pasts[player]
                assert encoding([state])[0].tolist() == [*now, *before]
                if game.has_tree:
                    assert game.inputs(encoding)[game.infostate_at(state)].tolist() == [*now, *before]
                taken = np.arange(game.num_actions) == action
                pasts[player] = np.concatenate([now, taken, before])[: len(before)]
            state.apply_action(action)


def test_a_past_that_cannot_be_known_is_refused():
    game = rpg.load_game("negotiation")
    state = game.spiel.new_initial_state()
    while len(state.history()) < 6:
        state.apply_action(state.legal_actions()[0])
    with pytest.raises(rpg.InputError, match="every one of its turns"):
        new_encoding(game, history=1)([state])


@pytest.mark.setting("history")
@pytest.mark.parametrize(("turns", "least", "most"), [(0, 0.2, 0.47), (2, 0.9, 1)])
def test_a_cue_is_named_only_with_a_history(turns, least, most, tmp_path):
    """One turn would not prove it, since a policy can pass the cue on in its own actions."""
    settings = {"episodes": 2000, "batch_episodes": 40, "hidden": [32], "learning_rate": 0.02}
    settings |= {"final": "current", "final_learning_rate": 0.02}
    rpg.train(Cue, "qpg", history=turns, network="mlp", out=tmp_path, progress=False, **settings)
    assert least <= rpg.evaluate(tmp_path, Cue, against="uniform", episodes=200)["return"] <= most


@pytest.mark.parametrize("sampler", ["tree", "live"])
def test_history_lets_a_network_solve_a_forgetful_game(sampler, tmp_path):
    (tmp_path / "card.efg").write_text(CARD)
    settings = {
        "episodes": 4000,
        "sampler": sampler,
        "final": "current",
        "against": "none",
        "progress": False,
    }
    without, remembering = (
        rpg.train(tmp_path / "card.efg", "qpg", history=turns, out=tmp_path / str(turns), **settings)
        for turns in (0, 1)
    )
    assert without["nash_conv"] == pytest.approx(1) and remembering["nash_conv"] < 0.3

    policy = rpg.load_policy(remembering["run"])
    rpg.export(policy, format="onnx", out=tmp_path / "policy.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "policy.onnx")
    states = [policy.game.spiel.new_initial_state().child(card).child(0) for card in (0, 1)]
    (rows,) = session.run(
        None, {"features": policy.encoding(states), "mask": policy.game.features.legal(states)}
    )
    assert rows == pytest.approx(policy.probabilities(states), abs=1e-5) and rows.argmax(1).tolist() == [1, 2]
    assert session.get_modelmeta().custom_metadata_map["input"] == "policy.encoding"
