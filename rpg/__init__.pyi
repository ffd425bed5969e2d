from . import agents as agents
from . import laminar as laminar
from . import meta as meta
from . import regret as regret
from . import river as river
from .agents import Agent as Agent
from .checking import check_game as check_game
from .errors import InputError as InputError
from .errors import RunFailed as RunFailed
from .evaluation.cross_play import cross_play as cross_play
from .evaluation.evaluate import evaluate as evaluate
from .exporting.environments import make_aec_env as make_aec_env
from .exporting.environments import make_gym_env as make_gym_env
from .exporting.export import export as export
from .games import Batch as Batch
from .games import Game as Game
from .games import Simulator as Simulator
from .games import Symmetries as Symmetries
from .games import load_game as load_game
from .meta.evaluation import meta_eval as meta_eval
from .meta.training import meta_train as meta_train
from .players.loading import load_policy as load_policy
from .players.policy import Policy as Policy
from .runs.reporting.metrics import load_metrics as load_metrics
from .solving.best_response import best_response as best_response
from .solving.exploiting.exploit import exploit as exploit
from .solving.solve import solve as solve
from .training.hooks import Hook as Hook
from .training.hooks import Record as Record
from .training.studies.sweep import sweep as sweep
from .training.train import train as train
from .viewing.page import view as view
from .viewing.plots.plot import plot as plot

__version__: str
__all__: list[str]
