"""The neural agents by name. An agent's module, and torch with it, is imported only when it is used."""

from importlib import import_module
from typing import TYPE_CHECKING

from envs.errors import choose

if TYPE_CHECKING:
    from agents.agent import Agent

AGENTS = {
    "qpg": "qpg.QPG",
    "rpg": "rpg.RPG",
    "rmpg": "rmpg.RMPG",
    "a2c": "a2c.A2C",
    "neurd": "neurd.NeuRD",
    "rcfr": "rcfr.RCFR",
    "politex": "politex.Politex",
    "mmd": "mmd.MMD",
    "nfsp": "nfsp.NFSP",
    "deep-cfr": "deep_cfr.DeepCFR",
}


def agent_class(name: str) -> "type[Agent]":
    module, _, class_name = AGENTS[choose("agent", name, AGENTS)].partition(".")
    found: type[Agent] = getattr(import_module(f"agents.{module}"), class_name)
    return found
