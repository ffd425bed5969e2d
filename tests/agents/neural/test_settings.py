"""Every setting has the effect that its help states."""

import re
from pathlib import Path

import numpy as np
import pytest
import torch
from support.rules import AUDITED, audit
from support.watching import make_agent, trained, watch

import rpg
from agents.neural.settings import Settings
from envs.sampling.tree_sampler import TreeSampler
from rpg.runs.settings.values import keys_of
from rpg.training.planning.config import TrainConfig

# A setting's other value, and agents that read it: one for each place in which it is read.
IN_THE_RULES = {
    "learning_rate": (0.05, "qpg rcfr nfsp"),
    "final_learning_rate": (0.004, "qpg"),
    "momentum": (0.0, "qpg"),
    "policy_steps": (3, "qpg rcfr nfsp"),
    "payoff_scale": (7.0, "qpg nfsp"),
    "entropy": (0.1, "qpg neurd politex"),
    "final_entropy": (0.6, "qpg"),
    "barrier": (0.0, "qpg"),
    "scale_bonus": (True, "rpg"),
    "magnet": (0.0, "qpg neurd rnad"),
    "magnet_updates": (1, "qpg"),
    "entropy_reward": (0.0, "qpg rnad"),
    "regret_memory": ("network", "rcfr deep-cfr politex"),
    "memory_rate": (0.9, "rcfr"),
    "regret_floor": (0.0, "rcfr"),
    "least_regret": (2.0, "rcfr"),
    "most_regret": (0.3, "rcfr"),
    "exploration": (0.9, "qpg nfsp"),
    "discount": (1.0, "qpg nfsp"),
    "gae_lambda": (1.0, "qpg nfsp"),
    "visit_power": (0.3, "qpg rcfr nfsp"),
    "critic_learning_rate": (0.004, "qpg"),
    "critic_steps": (0.5, "qpg"),
    "critic_ema_rate": (0.1, "qpg a2c deep-cfr"),
    "critic_batches": (2, "qpg"),
    "control_variate": (False, "qpg rpg rcfr"),
    "threshold": (50.0, "neurd"),
    "clip": (0.15, "mmd ppo"),
    "step_size": (0.4, "mmd politex"),
    "final_step_size": (3.0, "mmd politex"),
    "optimism": (0.0, "qpg rcfr deep-cfr politex nfsp"),
    "link": ("exponential", "rcfr"),
    "power": (2.0, "rcfr"),
    "temperature": (1.5, "rcfr"),
    "critic_visits": (0.0, "rpg rmpg neurd mmd rcfr"),
    "regret_weighting": (0.9, "rcfr"),
    "anticipation": (0.7, "nfsp"),
    "ema_rate": (0.9, "qpg"),
    "averaging": (0.0, "qpg nfsp"),
    "average_learning_rate": (0.003, "qpg"),
    "average_steps": (1.5, "qpg"),
}
NEEDS = {
    "least_regret": {"regret_memory": "network"},
    "most_regret": {"regret_memory": "network", "least_regret": 0.05},
    "memory_rate": {"regret_memory": "network"},
    "temperature": {"link": "exponential"},
    "ema_rate": {"progress": (0.1,) * 7},  # until the sixth update, the ema is the current policy
    "critic_ema_rate": {"progress": (0.1,) * 8},
}


def test_every_setting_has_a_test_of_its_effect():
    sources = "".join(path.read_text("utf-8") for path in Path(__file__).parents[2].rglob("test_*.py"))
    marks = re.findall(r"^@pytest\.mark\.setting\(([^)]*)\)", sources, re.MULTILINE)
    untested = set(keys_of(TrainConfig, Settings)) - {*IN_THE_RULES, *re.findall(r"\w+", " ".join(marks))}
    assert not untested, (
        'Add each to IN_THE_RULES, or put @pytest.mark.setting("name") on a test of its effect.'
    )


@pytest.mark.parametrize(
    ("name", "agent"),
    [(name, agent) for name, (_, agents) in IN_THE_RULES.items() for agent in agents.split()],
)
def test_a_setting_enters_the_rule_as_stated(name, agent):
    settings = {"progress": (0.2, 0.6), **NEEDS.get(name, {}), name: IN_THE_RULES[name][0]}
    audit(agent, **settings)
    with pytest.raises(AssertionError):  # so an agent that ignored it would have failed above
        audit(agent, **settings, expected={name: getattr(Settings(**AUDITED), name)})


def leduc_updates(name, updates=1, **settings):
    game = rpg.load_game("leduc_poker")
    agent, sampler = make_agent(name, game, **AUDITED | settings), TreeSampler(game.tree)
    return agent, [watch(agent, sampler.sample(agent.act, 300, seed), 0.0) for seed in range(updates)]


@pytest.mark.setting("hidden", "layer_norm")
@pytest.mark.parametrize("layer_norm", [False, True])
def test_every_network_has_the_layers_asked_for(layer_norm):
    agent, _ = leduc_updates("qpg", 0, hidden=(7, 5), layer_norm=layer_norm)
    for network in (*agent.policies().values(), agent.critic.network):
        layers = list(network.modules())
        assert [layer.out_features for layer in layers if isinstance(layer, torch.nn.Linear)] == [7, 5, 3]
        assert sum(isinstance(layer, torch.nn.LayerNorm) for layer in layers) == 2 * layer_norm


@pytest.mark.setting("optimizer")
@pytest.mark.parametrize("optimizer", ["adam", "soap"])
def test_the_first_step_is_the_sign_of_the_gradient_or_of_its_singular_values(optimizer):
    _, (update,) = leduc_updates("qpg", optimizer=optimizer, optimism=0.0, average_steps=1.0)
    for step, *_ in update.steps.values():
        matrix = next(step.network.parameters())
        gradient, move = (x[: matrix.numel()].reshape(matrix.shape) for x in (step.gradient, step.move))
        norm = np.linalg.norm(gradient, "nuc") if optimizer == "soap" else np.abs(gradient).sum()
        assert -(gradient * move).sum() == pytest.approx(step.rate * norm, rel=1e-3)


@pytest.mark.setting("weight_decay")
@pytest.mark.parametrize("part", ["policy", "critic", "average"])
def test_weight_decay_shrinks_each_networks_matrices_by_its_rate(part):
    steps = {"policy_steps": 1, "critic_steps": 1.0, "average_steps": 1.0}
    plain, decayed = (
        leduc_updates("qpg", weight_decay=decay, **steps)[1][0].steps[part][0] for decay in (0.0, 2.0)
    )
    matrices = np.concatenate([x.detach().flatten() * (x.ndim > 1) for x in plain.network.parameters()])
    assert decayed.move - plain.move == pytest.approx(-2.0 * plain.rate * matrices, abs=1e-6)


@pytest.mark.setting("fit_rows")
@pytest.mark.parametrize("part", ["policy", "average"])
def test_a_step_on_stored_sums_takes_at_most_fit_rows(part):
    agent, (update,) = leduc_updates("rcfr", fit_rows=20, average_steps=1.0)
    rows = []
    trained(agent)[part][1].register_forward_pre_hook(lambda _, inputs: rows.append(len(inputs[0])))
    agent.update(update.batch)
    assert rows and all(10 < count <= 20 for count in rows)


@pytest.mark.setting("store_megabytes")
def test_each_store_fills_its_megabytes_and_no_more():
    agent, _ = leduc_updates("rcfr", 2, store_megabytes=0.02)
    for store in (agent.store, agent.average.store):
        assert 0.019 < sum(part.nbytes for part in store.state_dict().values()) / 2**20 <= 0.02


@pytest.mark.setting("final")
@pytest.mark.parametrize("final", ["current", "ema", "average"])
def test_final_names_the_policy_that_is_reported_and_loaded(final, tmp_path):
    result = rpg.train("kuhn_poker", episodes=2000, final=final, against="none", out=tmp_path, progress=False)
    found = {
        which: rpg.evaluate(tmp_path, which=which)["nash_conv"] for which in ("current", "ema", "average")
    }
    assert len(set(found.values())) == 3
    assert result["nash_conv"] == rpg.evaluate(tmp_path)["nash_conv"] == found[final]
