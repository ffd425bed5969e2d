import pyspiel
import pytest

from envs.game import load_game
from envs.tree import cache


@pytest.mark.parametrize(("module", "name"), [(cache, "TREE_VERSION"), (pyspiel, "__version__")])
def test_a_tree_compiled_by_another_version_is_a_miss(module, name, tmp_path, monkeypatch):
    monkeypatch.setenv("RPG_CACHE_DIR", str(tmp_path))
    cache.save_tree("key", load_game("kuhn_poker").tree)
    assert cache.load_tree("key") is not None
    monkeypatch.setattr(module, name, "another")
    assert cache.load_tree("key") is None
