"""The public Python names with their arguments, and the changes to them that would break a program."""

import inspect
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from torch import Tensor, nn

import rpg

VALUE = "value"  # how a name that is not called is described
_OUR_PACKAGES = ("rpg", "agents", "envs")


def public_names() -> dict[str, str]:
    """Each name's arguments, as in "(game, seat=, *, seed=, **settings)", where = marks an optional one.

    These are all that a program can reach. `documented.py` picks those that are promised.
    """
    found = {"rpg.__version__": VALUE} | {name: _describe(thing) for name, thing in _exported(rpg)}
    for name, thing in (*_classes().items(), *_objects_that_users_meet().items()):
        found |= _members(name, thing)
    return found


def owners() -> dict[str, Any]:
    """What has members: each exported class, and an instance of those that are not exported."""
    return _objects_that_users_meet() | _classes()


def abstract_methods() -> dict[str, list[str]]:
    """What a user's subclass must write."""
    return {name: sorted(getattr(thing, "__abstractmethods__", ())) for name, thing in _classes().items()}


def breaks(before: str, now: str | None) -> list[str]:
    """Why a use of a name as it was `before` could fail `now`."""
    if now is None:
        return ["is gone"]
    if before == VALUE or now == VALUE:
        return [] if before == now else [f"was a {before}, and is a {now}"]
    old, new = _arguments(before), _arguments(now)
    reasons = []
    for name, (position, optional) in old.items():
        if name not in new:
            reasons.append(f"has lost {name}")
        elif position is not None and new[name][0] != position:
            reasons.append(f"no longer takes {name} in position {position}")
        elif optional and not new[name][1]:
            reasons.append(f"now requires {name}")
    return reasons + [f"now requires {name}" for name in new if name not in old and not new[name][1]]


def _arguments(signature: str) -> dict[str, tuple[int | None, bool]]:
    """Each argument's position, None if it takes a keyword, and whether it is optional."""
    words = [word for word in signature.strip("()").split(", ") if word]
    found: dict[str, tuple[int | None, bool]] = {}
    by_keyword = False
    for position, word in enumerate(words):
        if word.startswith("**"):
            found["**keywords"] = (None, True)
        elif word.startswith("*"):
            by_keyword = True
            found |= {} if word == "*" else {"*arguments": (position, True)}
        else:
            found[word.removesuffix("=")] = (None if by_keyword else position, word.endswith("="))
    return found


def _exported(module: ModuleType) -> Iterator[tuple[str, Any]]:
    for name in module.__all__:
        thing = getattr(module, name)
        yield f"{module.__name__}.{name}", thing
        if inspect.ismodule(thing):
            yield from _exported(thing)


def _classes() -> dict[str, type]:
    return {name: thing for name, thing in _exported(rpg) if inspect.isclass(thing)}


def _objects_that_users_meet() -> dict[str, object]:
    """Instances, since a class does not show the attributes that its constructor sets."""
    game = rpg.load_game("kuhn_poker")
    met: dict[str, object] = {
        "rpg.Game": game,
        "rpg.Game.features": game.features,
        "rpg.Game.tree": game.tree,
        "rpg.Policy": rpg.load_policy("uniform", game),
        "rpg.make_gym_env()": rpg.make_gym_env(game),
        "rpg.make_aec_env()": rpg.make_aec_env(game),
        "rpg.regret.PhiRegretMatching": rpg.regret.PhiRegretMatching(2),
    }

    class Curious(rpg.Agent):
        def learn(self, batch: rpg.Batch) -> dict[str, float]:
            met["rpg.Agent"], met["rpg.Agent.settings"] = self, self.settings
            met["rpg.Agent.network"], met["rpg.Agent.critic"] = self.network, self.critic
            met["rpg.Agent.critic.learn()"] = self.critic.learn(batch)
            return {}

    class CuriousLoss(rpg.agents.RPG):
        def loss(self, logits: Tensor, rows: rpg.agents.Rows) -> Tensor:
            met["rpg.agents.Rows.values"] = rows.values
            return super().loss(logits, rows)

    def network(spec: Any) -> nn.Module:
        met["rpg.train(network=)(spec)"] = spec
        return nn.Linear(spec.inputs, spec.outputs)

    brief: dict[str, Any] = {"episodes": 2, "hidden": [2], "against": "none", "progress": False}
    rpg.train(game, CuriousLoss, network=network, **brief)
    trained: Any = rpg.load_policy(rpg.train(game, Curious, **brief)["run"])
    return met | {
        "rpg.load_policy(run)": trained,
        "rpg.load_policy(run).encoding": trained.encoding,
        "rpg.load_policy(run).network": trained.network,
    }


def _members(owner: str, thing: Any) -> dict[str, str]:
    """Those that we define. What a class inherits from torch or Gymnasium is theirs to keep."""
    cls = thing if inspect.isclass(thing) else type(thing)
    ours = [base for base in cls.__mro__ if base.__module__.partition(".")[0] in _OUR_PACKAGES]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    if cls is not thing:
        names |= set(getattr(thing, "__dict__", ()))
        names |= set(getattr(thing, "_modules", ()))  # where torch keeps a module's layers
    found = {}
    for name in sorted(names):
        if name == "__call__" or not name.startswith("_"):
            member = inspect.getattr_static(cls, name, None)
            is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
            found[f"{owner}.{name}"] = _describe(getattr(cls, name)) if is_method else VALUE
    return found


def _describe(thing: Any) -> str:
    if not (inspect.isroutine(thing) or inspect.isclass(thing)):
        return VALUE
    if inspect.isclass(thing) and issubclass(thing, BaseException):
        return "(*arguments)"
    if inspect.isclass(thing) and issubclass(thing, rpg.Agent):
        thing = rpg.Agent  # the others pass their arguments on
    words = ["*"] if thing is rpg.agents.Settings else []  # no page gives the settings an order
    for name, argument in inspect.signature(thing).parameters.items():
        if argument.kind == argument.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}.get(argument.kind.name, "")
        words.append(stars + name + ("" if argument.default is argument.empty else "="))
    return f"({', '.join(word for word in words if word != 'self')})"
