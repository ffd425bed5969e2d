"""Learning to play imperfect-information games: regret policy gradients, and the regret machinery beneath.

Each name is imported when it is first used, so that only what needs torch pays for it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rpg._shadowing import check_sibling_packages

check_sibling_packages()

__version__ = "1.0.0"

if TYPE_CHECKING:
    from agents.agent import Agent
    from envs.batch import Batch
    from envs.errors import InputError
    from envs.game import Game, load_game
    from rpg import laminar, meta, regret, river
    from rpg.adapters import make_aec_env, make_gym_env
    from rpg.cluster.sweeping import sweep
    from rpg.errors import RunFailed
    from rpg.evaluation.cross_play import cross_play
    from rpg.evaluation.evaluate import evaluate
    from rpg.exploiting import exploit
    from rpg.exporting.export import export
    from rpg.loading import load_policy
    from rpg.meta.evaluation import meta_eval
    from rpg.meta.training import meta_train
    from rpg.plotting import plot
    from rpg.policies import Policy
    from rpg.solving.solve import solve
    from rpg.training.hooks import Hook, Record
    from rpg.training.train import train
    from rpg.viewing.page import view

__all__ = [
    "Agent",
    "Batch",
    "Game",
    "Hook",
    "InputError",
    "Policy",
    "Record",
    "RunFailed",
    "cross_play",
    "evaluate",
    "exploit",
    "export",
    "laminar",
    "load_game",
    "load_policy",
    "make_aec_env",
    "make_gym_env",
    "meta",
    "meta_eval",
    "meta_train",
    "plot",
    "regret",
    "river",
    "solve",
    "sweep",
    "train",
    "view",
]

_HOMES = {
    "Agent": "agents.agent",
    "Batch": "envs.batch",
    "Game": "envs.game",
    "Hook": "rpg.training.hooks",
    "InputError": "envs.errors",
    "Policy": "rpg.policies",
    "Record": "rpg.training.hooks",
    "RunFailed": "rpg.errors",
    "cross_play": "rpg.evaluation.cross_play",
    "evaluate": "rpg.evaluation.evaluate",
    "exploit": "rpg.exploiting",
    "export": "rpg.exporting.export",
    "load_game": "envs.game",
    "load_policy": "rpg.loading",
    "make_aec_env": "rpg.adapters",
    "make_gym_env": "rpg.adapters",
    "meta_eval": "rpg.meta.evaluation",
    "meta_train": "rpg.meta.training",
    "plot": "rpg.plotting",
    "solve": "rpg.solving.solve",
    "sweep": "rpg.cluster.sweeping",
    "train": "rpg.training.train",
    "view": "rpg.viewing.page",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name in __all__:
        return import_module(f"rpg.{name}")
    raise AttributeError(f"module 'rpg' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
