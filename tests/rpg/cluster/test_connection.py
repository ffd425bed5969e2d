"""Starting Ray, against a stand-in: the real one is never run without its guards."""

import os
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from unittest import mock

import pytest

import rpg
from rpg.cluster.connection import connect


@pytest.fixture
def ray(monkeypatch):
    for name in [name for name in sys.modules if name.partition(".")[0] == "ray"]:
        monkeypatch.delitem(sys.modules, name)
    for name in ("ray", "ray._private", "ray._private.node", "ray._private.ray_constants"):
        module = ModuleType(name)
        module.__spec__, module.__path__ = ModuleSpec(name, None), []
        monkeypatch.setitem(sys.modules, name, module)
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(sys.modules[parent], child, module)
    fake = sys.modules["ray"]
    fake.__version__, fake.is_initialized = "99.0", lambda: False
    fake.init, fake.shutdown, fake.asks_the_cloud = mock.Mock(), mock.Mock(), mock.Mock()
    fake._private.ray_constants.ENABLE_RAY_CLUSTER = True
    fake._private.node.Node = type("Node", (), {"start_api_server": fake.asks_the_cloud})
    return fake


def test_ray_starts_with_its_guards_in_place(ray):
    def init(*args, **options):
        ray._private.node.Node().start_api_server(include_dashboard=False)
        assert not ray._private.ray_constants.ENABLE_RAY_CLUSTER
        assert os.environ["RAY_USAGE_STATS_ENABLED"] == "0" and options["resources"] == {"TPU": 0}

    ray.init.side_effect = init
    with connect(None, cpus=1):
        assert ray.init.called and not ray.asks_the_cloud.called
    assert ray._private.ray_constants.ENABLE_RAY_CLUSTER and ray.shutdown.called


@pytest.mark.parametrize(
    "gone",
    [
        "ray._private.node.Node.start_api_server",
        "ray._private.node.Node",
        "ray._private.node",
        "ray._private.ray_constants.ENABLE_RAY_CLUSTER",
        "ray._private.ray_constants",
    ],
)
def test_a_ray_that_cannot_be_guarded_is_not_started(ray, monkeypatch, gone):
    monkeypatch.delattr(gone)
    monkeypatch.delitem(sys.modules, gone, raising=False)
    environment = dict(os.environ)
    with (
        pytest.raises(rpg.InputError, match=r"Ray 99.0 has no .* not started.* --address"),
        connect(None, cpus=1),
    ):
        pass
    assert not ray.init.called and os.environ == environment
