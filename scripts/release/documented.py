"""Which public names the user docs show. Only those are promised."""

import inspect
import re
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

from scripts.docs.reference import ROOT, described, shown_members
from scripts.release.names import owners, public_names

_FOR_DEVELOPERS = "architecture.md"

# What the pages call an object. `name.member` then shows a member, and `name(` shows that it can be called.
_CALLED = {
    "rpg.Agent": r"extending.md: self",
    "rpg.Agent.critic": r"*: self\.critic",
    "rpg.Agent.critic.learn()": r"extending.md: values",
    "rpg.Agent.network": r"*: self\.network",
    "rpg.Batch": r"*: batch",
    "rpg.Game": r"*: game|rpg\.load_game\(.*?\)",
    "rpg.Game.features": r"*: game\.features",
    "rpg.Game.tree": r"*: (?:game|\))\.tree",
    "rpg.Policy": r"*: policy|mine",
    "rpg.Record": r"*: record",
    "rpg.agents.Rows": r"*: rows",
    "rpg.agents.Rows.values": r"*: rows\.values",
    "rpg.laminar.LaminarLoss": r"laminar.md: loss",
    "rpg.laminar.Simplex": r"*: Simplex\(.*?\)",
    "rpg.load_policy(run)": r"*: policy",
    "rpg.load_policy(run).encoding": r"*: policy\.encoding",
    "rpg.load_policy(run).network": r"*: policy\.network",
    "rpg.make_*_env()": r"adapters.md: env",
    "rpg.meta.Learner": r"meta.md: learner",
    "rpg.regret.PhiRegretMatching": r"regret.md: learner",
    "rpg.regret.RegretMinimizer": r"regret.md: learner",
    "rpg.river.Solution": r"meta.md: solution",
    "rpg.train(network=)(spec)": r"networks.md: spec",
}

# Words from each passage that lists an object's members, as `member`, or as `def member` in an example.
_LISTED = {
    "rpg.Agent": ["class Greedy(rpg.Agent)"],
    "rpg.Agent.critic.learn()": ["| `self.critic.learn(batch)` |"],
    "rpg.Batch": ["| row | `features`", "| step | `row`", "| episode | `starts`"],
    "rpg.Policy": ["| member | gives |"],
    "rpg.Record": ["| `Record` field |"],
    "rpg.agents.PolicyGradient": ["The policy gradients differ only in `loss`"],
    "rpg.agents.Rows": ["`rows` has the mask"],
    "rpg.laminar.DecisionPoints": ["`points` says which they are"],
    "rpg.laminar.Entropy": ["def value(self, x, points)", "def gradient(self, x, points)", "its `curvature`"],
    "rpg.laminar.LaminarLoss": ["A minimizer observes a `LaminarLoss`"],
    "rpg.laminar.LocalLoss": ["def value(self, x, points)", "def gradient(self, x, points)"],
    "rpg.laminar.LocalMinimizer": ["def next_strategy(self)", "def observe_loss("],
    "rpg.laminar.LocalSet": ["def project(self, y, points)"],
    "rpg.laminar.SquaredDistance": [
        "def value(self, x, points)",
        "def gradient(self, x, points)",
        "its `curvature`",
    ],
    "rpg.load_policy(run)": ["| member | gives |"],
    "rpg.make_*_env()": ["`render()`"],
    "rpg.river.Solution": ["`solution.strategies` maps"],
    "rpg.train(network=)(spec)": ["| the spec's field |"],
}


def documented_names() -> dict[str, str]:
    """The exported names, and those of their members that a page or a docstring shows."""
    everything, found = public_names(), {}
    things = owners()
    shown = {owner: _shown(owner, thing) for owner, thing in things.items()}
    for name, description in everything.items():
        owner, _, member = name.rpartition(".")
        if owner not in things or any(member in shown[other] for other in _kin(owner, things)):
            found[name] = description
    return found


def _kin(owner: str, things: dict[str, Any]) -> list[str]:
    """The owner and its exported bases, since what the docs say of a base holds for it too."""
    thing = things[owner]
    if not inspect.isclass(thing):
        return [owner]
    protocols = ["rpg.regret.RegretMinimizer"] if owner.startswith("rpg.regret.") else []
    return protocols + [name for name, other in things.items() if any(other is x for x in thing.__mro__)]


def _shown(owner: str, thing: Any) -> set[str]:
    members = _with_docstrings(thing) if inspect.isclass(thing) else set()
    if owner in ("rpg.agents.Settings", "rpg.Agent.settings"):
        members |= set(re.findall(r"(?m)^\| `(\w+)`", _pages("settings.md")))
    for rule in (rule for pattern, rule in _CALLED.items() if fnmatchcase(owner, pattern)):
        pages, _, called = rule.partition(": ")
        uses = re.findall(rf"(?:{called})(?:\.(\w+)|\()", _pages(pages))
        if not uses:
            raise LookupError(f"No page calls {owner} {called}.")
        members |= {use or call for use in uses for call in ("__call__", "forward")}
    for words in (x for pattern, listed in _LISTED.items() if fnmatchcase(owner, pattern) for x in listed):
        members |= set(re.findall(r"(?:`|def )(\w+)", _passages(words)))
    return members


def _with_docstrings(cls: type) -> set[str]:
    """As in the API reference, which has no inherited members. The class's own docstring may name more."""
    docstring = described(cls).docstring
    return {*shown_members(cls), *re.findall(r"`(?:self\.)?(\w+)`", docstring.value if docstring else "")}


@cache
def _pages(pattern: str) -> str:
    paths = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    chosen = [path for path in paths if fnmatchcase(path.name, pattern) and path.name != _FOR_DEVELOPERS]
    return "\n\n".join(path.read_text(encoding="utf-8") for path in chosen)


def _passages(words: str) -> str:
    """The paragraphs and tables that hold the words. Of a table, only its row if they are not in its head."""
    found = []
    for passage in _pages("*").split("\n\n"):
        rows = [row for row in passage.splitlines()[1:] if row.startswith("|") and words in row]
        found += rows or [passage] * (words in passage)
    if not found:
        raise LookupError(f"No page says {words!r}.")
    return "\n".join(found)
