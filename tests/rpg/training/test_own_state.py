"""What a user's agent holds comes back on resuming, or is refused."""

import copy
import enum
import itertools
import random
import threading
from collections import Counter, defaultdict, deque, namedtuple
from dataclasses import dataclass, replace

import numpy as np
import pytest
import torch

import rpg
from rpg.runs.checkpoints.format import checkpoint_paths, load_checkpoint, write_checkpoint

SHORT = {"episodes": 120, "batch_episodes": 20, "hidden": [8], "against": "none", "progress": False}
Pair = namedtuple("Pair", "update steps")
Phase = enum.Enum("Phase", "EARLY LATE")


@dataclass
class Tally:
    total: float
    parts: list


class Hoarder(rpg.agents.QPG):
    def __init__(self, *args):
        super().__init__(*args)
        self.recent, self.batches, self.pool = deque(maxlen=2), [], []
        self.alias, self.squash, self.phase = self.batches, torch.tanh, Phase.EARLY
        self.visits, self.seen, self.counts = defaultdict(lambda: np.zeros(2)), set(), Counter()
        self.nested = {"best": None, (1, "a"): [{"huge": 2**80, "nan": np.array([np.nan])}]}
        self.baseline, self.single, self.tally = 0.0, np.float32(0), Tally(0.0, [])
        self.dice = [random.Random(1), np.random.default_rng(2), np.random.RandomState(3), torch.Generator()]
        self.heads = {"value": torch.nn.Linear(2, 1)}
        self.scale = [torch.ones(1, requires_grad=True)]
        self.adam = torch.optim.Adam([*self.heads["value"].parameters(), *self.scale])
        self.schedule = torch.optim.lr_scheduler.StepLR(self.adam, 2, 0.5)
        self.draw = random.Random(4).random

    def learn(self, batch):
        python, numpy, legacy, own = self.dice
        noise = python.random() + numpy.random() + legacy.rand() + torch.rand(1, generator=own) + self.draw()
        self.adam.zero_grad()
        (self.heads["value"](torch.ones(2)) * self.scale[0] - noise).square().backward()
        self.adam.step(), self.schedule.step()
        self.recent.append(Pair(self.updates, batch.steps))
        self.batches.append(batch)
        self.pool.append(copy.deepcopy(self.network))
        self.visits[batch.key[0]] += 1
        self.seen.add(self.updates)
        self.groups = getattr(self, "groups", None) or defaultdict(list)
        self.groups[np.str_("")].append((np.zeros((0, 2)), torch.tensor(1.5)))
        self.counts[b"steps"] += batch.steps
        self.nested["best"] = self.nested["best"] or [self.squash(noise).bfloat16(), np.array(["a", "bc"])]
        self.baseline, self.single = 0.9 * self.baseline + noise, self.single + np.float32(0.1)
        self.tally.parts.append(Tally(float(noise), []))
        self.phase, self.late = Phase.LATE, (*getattr(self, "late", ()), self.updates)
        self.settings = replace(self.settings, entropy=self.settings.entropy / 2)
        Hoarder.latest = self
        return super().learn(batch)


def shown(agent):
    """As Python prints it, so that types count too."""
    names = "recent alias visits seen counts nested baseline single tally scale phase late groups settings"
    held = [getattr(agent, name) for name in names.split()]
    weights = [network.state_dict() for network in (*agent.pool, agent.network, agent.heads["value"])]
    return repr([held, type(agent.single), weights, agent.schedule.get_last_lr()]).replace(
        repr(agent.visits.default_factory), ""
    )


def test_a_resumed_agent_holds_all_that_an_unbroken_one_does(tmp_path):
    rpg.train("kuhn_poker", Hoarder, out=tmp_path / "whole", **SHORT)
    whole = shown(Hoarder.latest)
    rpg.train("kuhn_poker", Hoarder, out=tmp_path / "half", hooks=[lambda x: x.updates >= 3], **SHORT)
    rpg.train(agent=Hoarder, resume=tmp_path / "half", progress=False)
    assert shown(Hoarder.latest) == whole and Hoarder.latest.alias is Hoarder.latest.batches


def agent_with(late=None, unsaved=(), **attributes):
    class Mine(rpg.agents.QPG):
        def __init__(self, *args):
            super().__init__(*args)
            vars(self).update(attributes)

        def learn(self, batch):
            vars(self).update(late(self) if late else {})
            return super().learn(batch)

    Mine.unsaved = unsaved
    return Mine


@pytest.mark.parametrize(
    "held",
    [
        {"thing": itertools.count()},
        {"thing": {"deep": [iter([1])]}},
        {"thing": np.array([None])},
        {"late": lambda agent: {"thing": torch.optim.SGD(agent.network.parameters())}},
        {"late": lambda agent: {"thing": lambda: 0}},
    ],
)
def test_what_cannot_be_stored_is_refused_at_the_start_unless_it_is_declared(held, tmp_path):
    records = []
    with pytest.raises(rpg.InputError, match=r"cannot hold the agent's thing(.|\n)*unsaved"):
        rpg.train("kuhn_poker", agent_with(**held), out=tmp_path / "a", hooks=[records.append], **SHORT)
    assert not records
    rpg.train("kuhn_poker", agent_with(**held, unsaved=("thing",)), out=tmp_path / "b", **SHORT)


def as_format_2(run):
    saved = load_checkpoint(run)
    state = {key: x for key, x in saved.state.items() if not key.startswith("<")}
    write_checkpoint(checkpoint_paths(run)[-1], replace(saved, state=state))


def test_a_renamed_added_or_missing_key_is_refused(tmp_path):
    def resume(agent):
        return rpg.train(agent=agent, resume=tmp_path, episodes=140, progress=False)

    same = {"count": 0, "stats": {"seen": 0}}
    rpg.train("kuhn_poker", agent_with(**same), out=tmp_path, **SHORT)
    for changed, words in [
        ({"counter": 0, "stats": {"seen": 0}}, "holds count, .* lacks the agent's counter"),
        ({"count": 0, "stats": {"met": 0}}, r"stats\['seen'\]"),
        ({"stats": {"seen": 0}}, "holds count"),
        ({**same, "more": []}, "lacks the agent's more"),
    ]:
        with pytest.raises(rpg.InputError, match=words):
            resume(agent_with(**changed))
    saved = load_checkpoint(tmp_path)
    for key in ("count", "critic.optimizer.steps"):
        state = {name: x for name, x in saved.state.items() if name != key}
        write_checkpoint(checkpoint_paths(tmp_path)[-1], replace(saved, state=state))
        with pytest.raises(rpg.InputError, match=f"{key}' is missing"):
            resume(agent_with(**same))
    write_checkpoint(checkpoint_paths(tmp_path)[-1], saved)
    as_format_2(tmp_path)
    with pytest.raises(rpg.InputError, match="holds count"):
        resume(agent_with(counter=0))
    assert resume(agent_with(**same))["episodes"] == 140


def test_what_learn_first_makes_cannot_be_renamed_either(tmp_path):
    class Mine(rpg.agents.QPG):
        def learn(self, batch):
            self.total = getattr(self, "total", 0) + 1
            return {}

    rpg.train("kuhn_poker", Mine, out=tmp_path, **SHORT)
    with pytest.raises(rpg.InputError, match="holds total"):
        rpg.train(agent=agent_with(), resume=tmp_path, episodes=140, progress=False)


def test_an_agents_own_log_is_opened_again(tmp_path):
    with (tmp_path / "log").open("a") as log:
        agent = agent_with(log=log, lock=threading.Lock())
        rpg.train("kuhn_poker", agent, out=tmp_path / "run", **SHORT)
        assert rpg.train(agent=agent, resume=tmp_path / "run", episodes=140)["episodes"] == 140
