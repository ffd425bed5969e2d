"""The stock agents, and what a subclass of one needs. See docs/extending.md."""

from agents.neural.agent import Agent as Agent
from agents.neural.rules.a2c import A2C
from agents.neural.rules.deep_cfr import DeepCFR
from agents.neural.rules.mmd import MMD
from agents.neural.rules.neurd import NeuRD
from agents.neural.rules.nfsp import NFSP
from agents.neural.rules.policy_gradient import PolicyGradient, Rows
from agents.neural.rules.politex import Politex
from agents.neural.rules.ppo import PPO
from agents.neural.rules.qpg import QPG
from agents.neural.rules.rcfr import RCFR
from agents.neural.rules.rmpg import RMPG
from agents.neural.rules.rnad import RNaD
from agents.neural.rules.rpg import RPG
from agents.neural.settings import Settings

__all__ = [
    "A2C",
    "MMD",
    "NFSP",
    "PPO",
    "QPG",
    "RCFR",
    "RMPG",
    "RPG",
    "DeepCFR",
    "NeuRD",
    "PolicyGradient",
    "Politex",
    "RNaD",
    "Rows",
    "Settings",
]
