"""A subclass that overrides only `loss` is its parent in all else, and a loss that cannot work is refused."""

import re
from pathlib import Path

import pytest
import torch

import rpg
from rpg.runs.checkpoints.format import load_checkpoint

SHORT = {"episodes": 400, "batch_episodes": 40, "hidden": (16,), "against": "none", "progress": False}
BOARD, LARGE = "dark_hex(num_rows=2,num_cols=2)", "limit_holdem"


def manuals_example():
    page = (Path(__file__).parents[3] / "docs/extending.md").read_text(encoding="utf-8")
    exec(re.search(r"(?s)# powered.py\n(.*?)```", page)[1], names := {"__name__": "powered"})
    return names["Powered"]


def with_loss(loss, parent=rpg.agents.RPG):
    return type("Mine", (parent,), {"loss": loss, "__module__": __name__})


def learned(game, agent, folder, **settings):
    result = rpg.train(game, agent, out=folder, **SHORT | settings)
    state = load_checkpoint(folder).state
    return result["settings"], {key: x.tobytes() for key, x in state.items() if key != "<layout>"}


@pytest.mark.parametrize(("game", "parts"), [(BOARD, {"symmetric": True}), (LARGE, {"critic": "state"})])
def test_a_subclass_has_its_parents_critic_symmetry_and_kernels(game, parts, tmp_path):
    class Same(rpg.agents.RPG):
        pass

    native = {"sampler": "native", "episodes": 160}
    settings, state = learned(game, "rpg", tmp_path / "stock", **native)
    assert parts.items() <= settings.items()
    assert learned(game, Same, tmp_path / "same", **native)[1] == state
    assert learned(game, manuals_example(), tmp_path / "powered", exponent=1, **native)[1] == state


def test_the_manuals_example_is_rpg_at_exponent_1_and_only_there(tmp_path):
    state = learned("leduc_poker", "rpg", tmp_path / "stock")[1]
    for exponent in (0.5, 1, 2):
        own = learned("leduc_poker", manuals_example(), tmp_path / str(exponent), exponent=exponent)[1]
        assert (own == state) == (exponent == 1)


def test_a_subclass_with_a_rule_of_its_own_gets_the_plain_parts(tmp_path):
    class Own(rpg.agents.RPG):
        def learn(self, batch):
            self.critic.network(self.tensor(batch.features))
            return super().learn(batch)

    for game in (BOARD, LARGE):
        settings = learned(game, Own, tmp_path / game[:4], sampler="native", episodes=40)[0]
        assert settings["critic"] == "infostate" and not settings["symmetric"]


def test_a_loss_may_take_second_derivatives_under_the_kernels(tmp_path):
    def penalised(self, logits, rows):
        loss = rpg.agents.RPG.loss(self, logits, rows)
        slopes = torch.autograd.grad(loss.mean(), list(self.network.parameters()), create_graph=True)
        return loss + sum(slope.square().sum() for slope in slopes)

    plain, own = (
        learned(BOARD, agent, tmp_path / name, sampler="native")[1]
        for name, agent in (("plain", "rpg"), ("own", with_loss(penalised)))
    )
    assert own["network.body.0.weight"] != plain["network.body.0.weight"]


@pytest.mark.parametrize(
    ("parent", "loss", "words"),
    [
        ("RPG", lambda logits: logits.sum(), r"shape \[\] .* each row"),
        ("NeuRD", lambda logits: logits, r"shape \[\d+, 2\] .*sum\(-1\)"),
        ("QPG", lambda logits: logits[:, :1], r"shape \[\d+, 1\]"),
        ("RPG", lambda logits: None, "gave NoneType"),
        ("RPG", lambda logits: logits.detach().numpy()[:, 0], "gave ndarray"),
        ("PolicyGradient", lambda logits: logits.detach()[:, 0], "no gradient"),
        ("RPG", lambda logits: torch.ones(len(logits), requires_grad=True), "no gradient"),
    ],
)
def test_a_loss_that_cannot_work_is_refused_at_the_first_update(parent, loss, words, tmp_path):
    records, agent = [], with_loss(lambda self, logits, rows: loss(logits), getattr(rpg.agents, parent))
    with pytest.raises(rpg.InputError, match=f"Mine.loss .*{words}"):
        rpg.train("kuhn_poker", agent, out=tmp_path, hooks=[records.append], **SHORT)
    assert not records


def test_a_step_down_a_loss_for_each_row_is_refused(tmp_path):
    class Own(rpg.Agent):
        def learn(self, batch):
            return {"policy_loss": self.step(self.network.body(self.tensor(batch.features))[:, 0])}

    with pytest.raises(rpg.InputError, match="one number"):
        rpg.train("kuhn_poker", Own, out=tmp_path, **SHORT)
