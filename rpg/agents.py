"""The stock agents, and what a subclass of one needs. See docs/extending.md."""

from agents.neural.policy_gradient.a2c import A2C
from agents.neural.policy_gradient.actor_critic import PolicyGradient, Rows
from agents.neural.policy_gradient.mmd import MMD
from agents.neural.policy_gradient.neurd import NeuRD
from agents.neural.policy_gradient.ppo import PPO
from agents.neural.policy_gradient.qpg import QPG
from agents.neural.policy_gradient.rmpg import RMPG
from agents.neural.policy_gradient.rnad import RNaD
from agents.neural.policy_gradient.rpg import RPG
from agents.neural.settings import Settings
from agents.neural.value_based.deep_cfr import DeepCFR
from agents.neural.value_based.nfsp import NFSP
from agents.neural.value_based.politex import Politex
from agents.neural.value_based.rcfr import RCFR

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
