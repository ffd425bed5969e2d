"""Learning to play imperfect-information games: regret policy gradients, and the regret machinery beneath.

__init__.pyi lists the names. Each is imported when it is first used, so only what needs torch pays for it.
"""

from rpg import _command as _command

# isort: split
import lazy_loader

from rpg._shadowing import check_sibling_packages
from rpg._version import __version__ as __version__

check_sibling_packages()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
