from .distributions import Distribution as Distribution
from .distributions import Games as Games
from .distributions import MatrixDistribution as MatrixDistribution
from .loading import Learner as Learner
from .loading import load_learner as load_learner

__all__: list[str]
