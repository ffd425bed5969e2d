"""The process that trains a sweep's runs, one after another. It saves and stops if the sweep dies.

Each line of its input names a scratch folder. The order is there, and the output goes there.
"""

import gc
import json
import os
import shutil
import signal
import sys
import threading
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from envs.catalog.code import references
from envs.storage import write_atomically
from rpg.cli.main import exit_code, take_over_process
from rpg.cli.output import call
from rpg.cluster.processes import FINISHED, ORDER, PARCEL, STREAMS
from rpg.cluster.sources import pin
from rpg.training.hooks import Pause
from rpg.training.train import train


def _listen(pipe: int, orders: "SimpleQueue[Path | None]") -> None:
    """The sweep holds the other end, which the system closes however the sweep ends."""
    for line in os.fdopen(pipe, "rb", buffering=0):
        orders.put(Path(json.loads(line)))
    orders.put(None)
    os.kill(os.getpid(), signal.SIGTERM)


def _train(scratch: Path) -> None:
    if (scratch / PARCEL).exists():
        from rpg.cluster.parcels import unpack

        unpack((scratch / PARCEL).read_bytes())
    order = json.loads((scratch / ORDER).read_bytes())
    pin(*order.pop("pinned"))
    hooks = [Pause(share)] if (share := order.pop("pause")) else []
    call(train, order | {"hooks": hooks, "json": True, "progress": False})


def _serve() -> int:
    take_over_process()
    orders: SimpleQueue[Path | None] = SimpleQueue()
    threading.Thread(target=_listen, args=(os.dup(0), orders), daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # or a user's breakpoint() would wait on the pipe
    while scratch := orders.get():
        for descriptor, name in enumerate(STREAMS, 1):
            with (scratch / name).open("wb") as file:
                os.dup2(file.fileno(), descriptor)
        code = exit_code(partial(_train, scratch))
        if not orders.empty():  # nobody is left to read it
            shutil.rmtree(scratch, ignore_errors=True)
        if code or not orders.empty():
            return code
        sys.stdout.flush(), sys.stderr.flush()
        write_atomically(scratch / FINISHED, b"")
        references.forget()  # so that what a user's modules kept from this run cannot reach the next
        gc.collect()
    return 0


if __name__ == "__main__":
    sys.exit(_serve())
