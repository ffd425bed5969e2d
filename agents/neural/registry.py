"""The neural agents by name. An agent's module, and torch with it, is imported only when it is used."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from envs.errors import choose

if TYPE_CHECKING:
    from agents.neural.agent import Agent

AGENTS = {
    "qpg": "rules.qpg.QPG",
    "rpg": "rules.rpg.RPG",
    "rmpg": "rules.rmpg.RMPG",
    "a2c": "rules.a2c.A2C",
    "neurd": "rules.neurd.NeuRD",
    "rcfr": "rules.rcfr.RCFR",
    "politex": "rules.politex.Politex",
    "mmd": "rules.mmd.MMD",
    "nfsp": "rules.nfsp.NFSP",
    "deep-cfr": "rules.deep_cfr.DeepCFR",
    "ppo": "rules.ppo.PPO",
    "rnad": "rules.rnad.RNaD",
}


def module_of(name: str) -> ModuleType:
    return import_module(f"agents.neural.{AGENTS[choose('agent', name, AGENTS)].rpartition('.')[0]}")


def agent_class(name: str) -> "type[Agent]":
    found: type[Agent] = getattr(module_of(name), AGENTS[name].rpartition(".")[2])
    return found
