"""A user's agent: its name in a run, the plan that it inherits, and its own settings."""

import inspect
from collections.abc import Mapping
from typing import Any

from agents.neural.plan import OWN_LOSS, is_wide
from agents.neural.registry import AGENTS
from agents.neural.settings import Settings, settings_read
from envs.catalog.code import references
from envs.errors import InputError, choose, require
from envs.game import Game
from rpg.runs.settings.own import about, own_defaults, settings_class
from rpg.runs.settings.values import build, keys_of
from rpg.training.planning.config import TrainConfig
from rpg.training.planning.measuring import measure

_TAKEN = ("game", "agent", "config", "out", "resume", "hooks", "progress", "json", "trust_code", "help")


def name_of(agent: object) -> str:
    """As config.toml has it: a stock agent's name, a reference, or a class's name."""
    if references.is_reference(agent):
        return references.spell(agent)
    if isinstance(agent, str):
        require(not agent.endswith(".py"), f"Name the class in {agent}, as in --agent {agent}:MyAgent.")
        return choose("agent", agent.strip().lower(), AGENTS)
    return checked(agent).__name__


def checked(agent: object) -> type:
    from agents.neural.agent import Agent

    if not (isinstance(agent, type) and issubclass(agent, Agent)):
        raise InputError(f"{agent!r} is not an agent. Give a name such as 'rpg', or a subclass of rpg.Agent.")
    missing = " and ".join(sorted(agent.__abstractmethods__))
    require(not inspect.isabstract(agent), f"{agent.__name__} has no {missing}. Write that method.")
    return agent


def stock_name(agent: str | type) -> str:
    """The stock agent that it is, or derives from. Any other has its own name, and so no agent's recipe."""
    if isinstance(agent, str):
        return agent
    names = {f"agents.neural.{home}": name for name, home in AGENTS.items()}
    names["agents.neural.rules.policy_gradient.PolicyGradient"] = OWN_LOSS
    lineage = (f"{parent.__module__}.{parent.__name__}" for parent in agent.__mro__)
    return next((names[parent] for parent in lineage if parent in names), agent.__name__)


def safe_parts(agent: str | type, game: Game, given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults of a user's agent, where it may not work with what the plan gives a stock one."""
    if isinstance(agent, str):
        return {}

    from agents.neural.agent import keeps_parts
    from rpg.training.planning.narrowing import treats_columns_alike

    if not keeps_parts(agent):
        return {"critic": "infostate", "symmetric": False, "network": "mlp", "narrow": False, "lag": False}
    if is_wide(measure(game)) and not treats_columns_alike(
        agent, build(settings_class(agent), given), game.num_actions
    ):
        return {"narrow": False}
    return {}


def with_own_defaults(agent: str | type, game: Game, given: Mapping[str, Any]) -> dict[str, Any]:
    """All that overrides the plan."""
    return safe_parts(agent, game, given) | own_defaults(settings_class(agent)) | dict(given)


def without_unread(config: Mapping[str, Any]) -> dict[str, Any]:
    """A run's config, less the settings that its agent ignores. A user's agent may read any."""
    agent = config.get("agent", "")
    read = settings_read(agent, config.get("link")) if agent in AGENTS else keys_of(Settings)
    unread = set(keys_of(Settings)) - set(read)
    return {key: value for key, value in config.items() if key not in unread}


def settings_for(code: Mapping[str, Any]) -> tuple[type, ...]:
    """The classes of `rpg train`'s settings, given the user's code in it."""
    own = settings_class(checked(code["agent"])) if "agent" in code else Settings
    for name in own_defaults(own).keys() & {*_TAKEN, *keys_of(TrainConfig)}:
        raise InputError(f"{about(own, name)} is already a flag of `rpg train`. Rename it.")
    return TrainConfig, own
