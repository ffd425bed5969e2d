"""Learning not to regret: trained learners, and distributions of one's own. See docs/meta.md."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # so that `--help` needs no torch
