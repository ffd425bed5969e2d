"""Joining a Ray cluster, or starting a private one on this machine."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unittest import mock
from urllib.parse import urlsplit

from envs.errors import InputError, require

_CONNECT_SECONDS = 5
_PRIVATE = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_worker_niceness": "0",  # the learner waits for its workers, so they must not yield to other work
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name, it keeps Ray on loopback on any system
}
_PRIVATE_NAMES = {
    "ray._private.ray_constants.ENABLE_RAY_CLUSTER": False,  # it was read on import
    # Even with the dashboard and usage reports off, this process asks clouds' metadata services
    # where it is running. It has no other job here, and Ray has no switch for it.
    "ray._private.node.Node.start_api_server": lambda *args, **kwargs: None,
}
_TESTED_RAY = "2.61.0"
_OBJECT_STORE_BYTES = 2**29


@contextmanager
def connect(address: str | None, *, cpus: int) -> Iterator[Any]:
    """The `ray` module, connected. Without an address it starts Ray with `cpus`, and stops it afterwards.

    A connection that the caller has already made is used, and left open.
    """
    require(find_spec("ray"), "Workers and clusters need Ray. Install it: pip install ray")
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield sys.modules["ray"]
        return
    if address is not None:
        _check_reachable(address)
    import ray

    with ExitStack() as cleanup:
        cleanup.callback(ray.shutdown)
        if threading.current_thread() is threading.main_thread():  # Ray puts in a handler of its own
            cleanup.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
        # Ray puts the working folder first on its workers' path, where a user's agents/ would hide ours.
        with chdir(Path(__file__).parents[2]):
            if address is None:
                _start(ray, cpus)
            else:
                _join(ray, address)
        yield ray


def _start(ray: Any, cpus: int) -> None:
    with ExitStack() as patches:
        patches.enter_context(mock.patch.dict(os.environ, _PRIVATE))
        for name, replacement in _PRIVATE_NAMES.items():
            try:
                patches.enter_context(mock.patch(name, replacement))
            except (AttributeError, ImportError):
                raise InputError(
                    f"Ray {ray.__version__} has no {name}, so it cannot be kept off the network and was not "
                    f"started. Install ray=={_TESTED_RAY}, or start Ray yourself and give its --address."
                ) from None
        ray.init(
            "local",
            num_cpus=cpus,
            num_gpus=0,
            resources={"TPU": 0},  # else any /dev/accel* makes Ray ask Google's metadata service
            object_store_memory=_OBJECT_STORE_BYTES,
            include_dashboard=False,
            logging_level="error",
            log_to_driver=False,
        )


def _join(ray: Any, address: str) -> None:
    try:
        ray.init(address, logging_level="error", log_to_driver=False)
    except (ConnectionError, RuntimeError, ValueError, ImportError) as error:
        cause = str(error).strip().partition("\n")[0][:200].rstrip(".")
        raise InputError(f"Cannot join Ray at {address}: {cause}. Check it with `ray status`.") from None


def _check_reachable(address: str) -> None:
    """Ray itself would keep trying for minutes."""
    if address == "auto":
        return
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    require(host and port, f"{address!r} is not a Ray address. Give the head's host:port, or auto.")
    try:
        socket.create_connection((host, port or 0), _CONNECT_SECONDS).close()
    except OSError as error:
        raise InputError(
            f"Nothing answers at {address}: {error.strerror or error}. Start Ray there: ray start --head"
        ) from None
