"""The neural agents by name. An agent's module, and torch with it, is imported only when it is used."""

from importlib import import_module
from typing import TYPE_CHECKING

from envs.errors import choose

if TYPE_CHECKING:
    from agents.neural.agent import Agent

AGENTS = {
    "qpg": "policy_gradient.qpg.QPG",
    "rpg": "policy_gradient.rpg.RPG",
    "rmpg": "policy_gradient.rmpg.RMPG",
    "a2c": "policy_gradient.a2c.A2C",
    "neurd": "policy_gradient.neurd.NeuRD",
    "rcfr": "value_based.rcfr.RCFR",
    "politex": "value_based.politex.Politex",
    "mmd": "policy_gradient.mmd.MMD",
    "nfsp": "value_based.nfsp.NFSP",
    "deep-cfr": "value_based.deep_cfr.DeepCFR",
    "ppo": "policy_gradient.ppo.PPO",
    "rnad": "policy_gradient.rnad.RNaD",
}


def agent_class(name: str) -> "type[Agent]":
    module, _, class_name = AGENTS[choose("agent", name, AGENTS)].rpartition(".")
    found: type[Agent] = getattr(import_module(f"agents.neural.{module}"), class_name)
    return found
