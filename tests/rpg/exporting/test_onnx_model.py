import json

import numpy as np
import onnxruntime
import pytest
import torch
from pettingzoo.classic import rps_v2
from support.environments import Survivors
from support.networks import Everything
from support.sampling import fixed_actor

from agents.neural.nn.networks import NetworkSpec, PolicyNetwork
from envs.errors import InputError
from envs.game import load_game
from envs.inputs.encoding import ScaledTensor
from envs.sampling.sampler import Sampler
from envs.sampling.scales import new_encoding
from rpg.exporting.export import export
from rpg.players.loading import load_policy
from rpg.players.network import NetworkPolicy


def random_policy(name, **spec):
    game = load_game(name)
    network = PolicyNetwork(NetworkSpec(game.features.size, game.num_actions, **spec))
    generator = torch.Generator().manual_seed(0)
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter, std=0.3, generator=generator)
    return NetworkPolicy(game, network)


def exported(policy, tmp_path):
    export(policy, out=tmp_path / "p.onnx", format="onnx")
    return onnxruntime.InferenceSession(tmp_path / "p.onnx")


@pytest.mark.parametrize(
    "spec",
    [
        {},
        {"temperature": 0.3, "hidden": (16,), "layer_norm": False},
        {"link": "polynomial", "hidden": ()},
        {"link": "polynomial", "power": 1.5, "hidden": (8, 8, 8)},
        {"link": "polynomial", "power": 6.0, "hidden": ()},
    ],
)
def test_onnxruntime_agrees_with_torch(tmp_path, spec):
    policy = random_policy("leduc_poker", **spec)
    session, tree = exported(policy, tmp_path), policy.game.tree
    expected = policy.network.table(tree.features, tree.legal)
    assert expected[tree.legal].std() > 0.1
    for batch in (1, 7, tree.num_infostates):
        inputs = {"features": tree.features[:batch], "mask": tree.legal[:batch]}
        (probabilities,) = session.run(["probabilities"], inputs)
        assert probabilities == pytest.approx(expected[:batch], abs=1e-4)
        assert not probabilities[~inputs["mask"]].any()


def test_a_run_on_a_file_exports_the_policy_asked_for_after_the_file_is_gone(cli, tmp_path):
    (tmp_path / "g.csv").write_text("4,-1\n-2,3\n")
    assert cli("train", "--game", "g.csv", "--agent", "rpg", "--episodes", 20_000, "--out", "run").code == 0
    (tmp_path / "g.csv").unlink()
    seen = set()
    for which in ("current", "ema"):
        assert cli("export", "run", "--which", which, "--format", "onnx", "--out", f"{which}.onnx").code == 0
        policy = load_policy("run", which=which)
        tree, session = policy.game.tree, onnxruntime.InferenceSession(f"{which}.onnx")
        (probabilities,) = session.run(None, {"features": tree.features, "mask": tree.legal})
        assert probabilities == pytest.approx(tree.to_rows(policy.strategy()), abs=1e-5)
        seen.add(probabilities.tobytes())
    assert len(seen) == 2


def test_no_positive_regret_gives_the_uniform_policy(tmp_path):
    policy = random_policy("leduc_poker", link="polynomial", hidden=())
    torch.nn.init.constant_(policy.network.body[-1].bias, -100)
    tree = policy.game.tree
    (probabilities,) = exported(policy, tmp_path).run(None, {"features": tree.features, "mask": tree.legal})
    assert probabilities == pytest.approx(tree.to_rows(tree.uniform()))


def test_the_metadata_says_how_to_build_features_for_a_game_with_no_tree(tmp_path):
    policy = random_policy("phantom_ttt")
    session, state = exported(policy, tmp_path), policy.game.spiel.new_initial_state().child(4)
    described = session.get_modelmeta().custom_metadata_map
    assert [names[4] for names in json.loads(described.pop("action_names"))] == ["x(1,1)", "o(1,1)"]
    assert described == {
        "game": "phantom_ttt",
        "input": "game.features",
        "features": "information-state tensor",
        "seat_columns": "2",
    }
    features = np.array([[0, 1, *state.information_state_tensor()]], dtype=np.float32)
    (probabilities,) = session.run(
        None, {"features": features, "mask": np.array([state.legal_actions_mask()]) > 0}
    )
    assert probabilities == pytest.approx(policy.probabilities([state]), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "spec"),
    [
        ("leduc_poker", {"factory": Everything, "network": "own", "link": "polynomial"}),
        ("connect_four", {"network": "resnet", "shape": (3, 6, 7), "offset": 2, "hidden": (8,), "seats": 2}),
    ],
)
def test_any_other_network_exports_for_any_number_of_rows(name, spec, tmp_path):
    if "factory" in spec and torch.__version__ < "2.7":
        pytest.skip("torch 2.6 cannot export attention")
    policy = random_policy(name, **spec)
    policy.network.requires_grad_(False).eval()
    batch = Sampler(policy.game, kind="live").sample(fixed_actor(policy.game), 20, 0)
    scales = np.linspace(1, 3, policy.game.features.size, dtype=np.float32)
    policy.encoding = ScaledTensor(policy.game.features, scales)
    session, expected = exported(policy, tmp_path), policy.network.table(batch.features / scales, batch.legal)
    assert expected[batch.legal].std() > 0.05
    assert [each.shape[0] for each in (*session.get_inputs(), *session.get_outputs())] == ["batch"] * 3
    for rows in (1, 3, len(expected)):
        (found,) = session.run(
            ["probabilities"], {"features": batch.features[:rows], "mask": batch.legal[:rows]}
        )
        assert found == pytest.approx(expected[:rows], abs=1e-4)
    assert b"networks.py" not in (tmp_path / "p.onnx").read_bytes()


def test_a_network_that_branches_on_its_data_is_refused(tmp_path, capfd):
    class Branching(torch.nn.Linear):
        def forward(self, x):
            return super().forward(x) if x.sum() > 3 else -super().forward(x)

    policy = random_policy(
        "kuhn_poker", factory=lambda spec: Branching(spec.inputs, spec.outputs), network="own"
    )
    with pytest.raises(InputError, match="cannot export"):
        exported(policy, tmp_path)
    assert not list(tmp_path.iterdir()) and capfd.readouterr() == ("", "")


def metadata(policy, tmp_path):
    return exported(policy, tmp_path).get_modelmeta().custom_metadata_map


def test_the_metadata_is_enough_to_play_an_environment(tmp_path):
    policy = random_policy(Survivors)
    session = exported(policy, tmp_path)
    described = session.get_modelmeta().custom_metadata_map
    seat = json.loads(described["agents"]).index("offset")
    assert described["seat_columns"] == "3" and json.loads(described["actions"])[seat] == [10, 11, 12]
    assert json.loads(described["action_names"])[seat][0] == "action 10"
    features = np.zeros((1, session.get_inputs()[0].shape[1]), np.float32)
    features[0, [seat, 3 + 2]] = 1
    (found,) = session.run(None, {"features": features, "mask": np.arange(5)[None] < 3})
    assert found[0, :3] == pytest.approx(policy.to_actor().probabilities(2, agent="offset"), abs=1e-5)


@pytest.mark.parametrize("name", [rps_v2.env, "phantom_ttt"])
def test_the_metadata_counts_the_seat_before_a_history(name, tmp_path):
    game = load_game(name)
    encoding = new_encoding(game, history=2)
    network = PolicyNetwork(NetworkSpec(encoding.size, game.num_actions))
    described = metadata(NetworkPolicy(game, network, encoding), tmp_path)
    assert described["seat_columns"] == "2" and json.loads(described["encoding"])["turns"] == 2


def test_the_metadata_names_the_actions(tmp_path):
    names = json.loads(metadata(random_policy("leduc_poker"), tmp_path)["action_names"])
    assert names == [["Fold", "Call", "Raise"]] * 2


def test_a_network_that_leaves_out_the_seat_still_takes_the_games_features(tmp_path):
    game = load_game("phantom_ttt")
    encoding = ScaledTensor(game.features, omitted=2)
    policy = NetworkPolicy(game, PolicyNetwork(NetworkSpec(encoding.size, game.num_actions)), encoding)
    torch.nn.init.normal_(policy.network.body[-1].weight, generator=torch.Generator().manual_seed(0))
    states = [game.spiel.new_initial_state().child(4).child(0)]
    inputs = {"features": game.features(states), "mask": game.features.legal(states)}
    assert exported(policy, tmp_path).run(None, inputs)[0] == pytest.approx(
        policy.probabilities(states), abs=1e-5
    )
