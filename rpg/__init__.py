"""Learning to play imperfect-information games: regret policy gradients, and the regret machinery beneath.

Each name is imported when it is first used, so that only what needs torch pays for it.
"""

from rpg import _command as _command

# isort: split
from importlib import import_module
from typing import TYPE_CHECKING, Any

from rpg._shadowing import check_sibling_packages
from rpg._version import __version__ as __version__

check_sibling_packages()

if TYPE_CHECKING:
    from agents.neural.agent import Agent
    from envs.errors import InputError
    from envs.game import Game, load_game
    from envs.sampling.batch import Batch
    from rpg import agents, laminar, meta, regret, river
    from rpg.checking import check_game
    from rpg.errors import RunFailed
    from rpg.evaluation.cross_play import cross_play
    from rpg.evaluation.evaluate import evaluate
    from rpg.exporting.environments import make_aec_env, make_gym_env
    from rpg.exporting.export import export
    from rpg.meta.evaluation import meta_eval
    from rpg.meta.training import meta_train
    from rpg.players.loading import load_policy
    from rpg.players.policy import Policy
    from rpg.runs.reporting.metrics import load_metrics
    from rpg.solving.best_response import best_response
    from rpg.solving.exploit import exploit
    from rpg.solving.solve import solve
    from rpg.training.hooks import Hook, Record
    from rpg.training.studies.sweep import sweep
    from rpg.training.train import train
    from rpg.viewing.page import view
    from rpg.viewing.plot import plot

__all__ = [
    "Agent",
    "Batch",
    "Game",
    "Hook",
    "InputError",
    "Policy",
    "Record",
    "RunFailed",
    "agents",
    "best_response",
    "check_game",
    "cross_play",
    "evaluate",
    "exploit",
    "export",
    "laminar",
    "load_game",
    "load_metrics",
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
    "Agent": "agents.neural.agent",
    "Batch": "envs.sampling.batch",
    "Game": "envs.game",
    "Hook": "rpg.training.hooks",
    "InputError": "envs.errors",
    "Policy": "rpg.players.policy",
    "Record": "rpg.training.hooks",
    "RunFailed": "rpg.errors",
    "best_response": "rpg.solving.best_response",
    "check_game": "rpg.checking",
    "cross_play": "rpg.evaluation.cross_play",
    "evaluate": "rpg.evaluation.evaluate",
    "exploit": "rpg.solving.exploit",
    "export": "rpg.exporting.export",
    "load_game": "envs.game",
    "load_metrics": "rpg.runs.reporting.metrics",
    "load_policy": "rpg.players.loading",
    "make_aec_env": "rpg.exporting.environments",
    "make_gym_env": "rpg.exporting.environments",
    "meta_eval": "rpg.meta.evaluation",
    "meta_train": "rpg.meta.training",
    "plot": "rpg.viewing.plot",
    "solve": "rpg.solving.solve",
    "sweep": "rpg.training.studies.sweep",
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
