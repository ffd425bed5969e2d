"""`--published` runs the papers' algorithms, and the manual says how the defaults differ."""

import inspect
import re
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
import torch
from support import papers
from support.stopping import assert_resumes_exactly
from support.watching import randomise

import rpg
from agents.neural.building import build_agent
from agents.neural.nn.backends import small_steps
from agents.neural.published import WITHOUT_RECIPE
from agents.neural.registry import AGENTS, agent_class
from agents.neural.settings import settings_read
from envs.sampling.sampler import Sampler
from rpg.players.network import network_spec
from rpg.training.hooks import Pause
from rpg.training.planning.config import resolve

WITH_RECIPE = [name for name in AGENTS if name not in WITHOUT_RECIPE]
# Steps that are large enough to reach every clip and threshold.
SMALL = {"published": True, "hidden": (12, 10), "learning_rate": 0.02, "critic_learning_rate": 0.01}
SMALL |= {"threshold": 0.3, "entropy": 0.2, "step_size": 2.0}
COOLING = {"critic_batches": 6, "cooling_steps": 3000}
OWN = dict.fromkeys(("qpg", "rpg", "rmpg", "a2c"), COOLING) | {"ppo": {"minibatches": 3, "policy_steps": 2}}


def published(name, **given):
    game = rpg.load_game("leduc_poker")
    settings = resolve(game, name, SMALL | OWN.get(name, {}) | given)[1]
    torch.manual_seed(0)
    spec = network_spec(game, game.encoding(), separate=settings.separate_networks)
    randomise(agent := build_agent(agent_class(name), spec, settings, torch.device("cpu")))
    rows = torch.tensor(game.tree.features), torch.tensor(game.tree.legal)
    return agent, Sampler(game, stratified=False), rows


def assert_moved_alike(found, expected, before):
    moved = (expected - before).abs().mean()
    assert moved > 3e-3
    assert (found - expected).abs().mean() < 0.003 * moved


@pytest.mark.setting("published", "minibatches", "normalize_rewards", "cooling_steps")
@pytest.mark.parametrize(
    "name, compiled", [*((name, True) for name in papers.LOSSES), ("qpg", False), ("ppo", False)]
)
def test_an_actor_critic_takes_the_papers_steps(name, compiled, monkeypatch):
    if not compiled:
        monkeypatch.setattr(small_steps, "can_take", lambda *_: False)
    agent, sampler, rows = published(name)
    paper = papers.Paper(agent)
    policy, values = paper.policy(*rows), paper.critic(rows[0])
    for seed in range(8 if name == "neurd" else 3):
        batch = sampler.sample(agent.act, 150, seed, explore=agent.explores)
        torch.manual_seed(seed)
        paper.update(batch, papers.LOSSES[name], agent.learning_rate)
        torch.manual_seed(seed)
        agent.update(batch)
    assert_moved_alike(agent.critic.network(rows[0]), paper.critic(rows[0]), values)
    assert_moved_alike(agent.network(*rows), paper.policy(*rows), policy)


def test_rcfr_fits_the_plain_sums_of_the_regrets():
    agent, sampler, rows = published("rcfr")
    paper = papers.RCFR(agent)
    before, learn, told = paper.actor(rows[0]), agent.critic.learn, []
    vars(agent.critic)["learn"] = lambda batch: told.append(learn(batch)) or told[-1]
    for seed in range(3):
        agent.update(batch := sampler.sample(agent.act, 150, seed))
        paper.update(batch, told[-1].predicted.numpy(), agent.learning_rate)
    assert_moved_alike(agent.network.body(rows[0]), paper.actor(rows[0]), before)
    torch.testing.assert_close(agent.network(*rows), paper.policy(*rows), rtol=0, atol=0.02)


@pytest.mark.parametrize(
    "name, opponent", [("rpg", None), ("rpg", "pool(past)"), ("ppo", None), ("rcfr", None)]
)
def test_a_published_run_resumes_exactly(name, opponent, tmp_path):
    given = (
        {"opponent": opponent}
        | SMALL
        | OWN.get(name, {})
        | {"episodes": 1000, "batch_episodes": 100, "against": "none"}
    )
    assert_resumes_exactly("kuhn_poker", name, tmp_path, **given)


def test_the_policy_that_is_saved_or_sent_has_the_temperature_that_was_played(tmp_path):
    live = []
    hooks = [lambda record: live.append(record.policies["current"].strategy()), Pause(0.3)]
    rpg.train("kuhn_poker", episodes=1000, hooks=hooks, out=tmp_path, progress=False, **SMALL, **COOLING)
    saved = rpg.load_policy(tmp_path)
    assert saved.network.spec.temperature > 1.5
    np.testing.assert_allclose(saved.strategy(), live[-1], atol=1e-6)

    (agent, sampler, rows), (worker, *_) = published("qpg"), published("qpg")
    agent.update(sampler.sample(agent.act, 150, 0))
    worker.load_acting_state(agent.acting_state())
    torch.testing.assert_close(worker.network(*rows), agent.network(*rows))


def test_a_batch_with_fewer_steps_than_minibatches_still_trains_the_policy():
    agent, sampler, _ = published("qpg", critic_batches=128)
    assert "policy_loss" in agent.update(sampler.sample(agent.act, 3, 0, explore=False))


def test_a_start_is_kept_as_it_is_in_the_recipes_networks(tmp_path):
    how = {"game": "kuhn_poker", "episodes": 2000, "progress": False}
    start = rpg.train(**how, out=tmp_path / "start")
    still = {"published": True, "learning_rate": 1e-9, "cooling_steps": 1000}
    result = rpg.train(**how, **still, init=start["run"], out=tmp_path / "run")
    assert result["nash_conv"] == pytest.approx(start["nash_conv"], abs=0.005)
    assert result["settings"]["separate_networks"] and not result["settings"]["layer_norm"]


def test_the_flag_gives_the_recipe_and_other_flags_override_it(cli):
    flags = "--game kuhn_poker --published --episodes 3000 --critic-batches 8 --out run --json"
    result = cli("train", *flags.split()).json
    assert result["which"] == "current" and result["settings"]["minibatches"] == 8
    sources = dict(re.findall(r"^(\w+) = .* # (.*)$", Path("run/config.toml").read_text(), re.MULTILINE))
    assert [sources[key] for key in ("magnet", "stratified", "sampler")] == ["recipe", "recipe", "plan"]


@pytest.mark.parametrize("name", WITHOUT_RECIPE)
def test_an_agent_without_a_recipe_says_what_differs(name, cli):
    refused = cli("train", "--game", "kuhn_poker", "--agent", name, "--published", "--out", "run")
    assert refused.code == 2 and "Its paper" in refused.err and not Path("run").exists()


def test_a_users_loss_gets_its_parents_recipe(tmp_path):
    class Halved(rpg.agents.QPG):
        def loss(self, logits, rows):
            return super().loss(logits, rows) / 2

    class Orphan(rpg.agents.PolicyGradient):
        loss = Halved.loss

    how = {"episodes": 2000, "published": True, "progress": False}
    assert rpg.train("kuhn_poker", Halved, out=tmp_path / "a", **how)["settings"]["minibatches"] > 1
    with pytest.raises(rpg.InputError, match="derives from no stock one"):
        rpg.train("kuhn_poker", Orphan, out=tmp_path / "b", **how)


def test_the_manual_names_just_the_settings_in_which_the_defaults_depart():
    differing = set()
    for game in map(rpg.load_game, ("leduc_poker", "phantom_ttt", "gin_rummy")):
        for name in WITH_RECIPE:
            both = (resolve(game, name, {"published": x, "steps": 10**6}) for x in (False, True))
            ours, theirs = (asdict(config) | asdict(settings) for config, settings in both)
            read = {*settings_read(name), "stratified", "batch_episodes"}
            differing |= {key.removeprefix("final_") for key in read if ours[key] != theirs[key]}
    page = (Path(__file__).parents[3] / "docs/published.md").read_text("utf-8")
    shared, own = re.findall(r"(?:^\|.*\n)+", page.partition("## Where the defaults")[2], re.MULTILINE)
    listed = {key for row in shared.splitlines() for key in re.findall(r"`(\w+)`", row.split("|")[2])}
    assert listed == differing - {"published"}
    with_rows = set(re.findall(r"^\| `([\w-]+)`", own, re.MULTILINE))
    sources = {name: Path(inspect.getfile(agent_class(name))).read_text("utf-8") for name in AGENTS}
    assert with_rows == {*WITHOUT_RECIPE, *(name for name, x in sources.items() if "settings.published" in x)}
