"""One run of a sweep: `rpg train`, in a process that saves and stops if the sweep dies.

Its arguments are a scratch folder, and then those of the command.
"""

import json
import os
import shutil
import signal
import sys
import threading
from pathlib import Path

from envs.errors import InputError
from rpg.cli.main import main
from rpg.cluster.runners import PARCEL, PINNED
from rpg.cluster.sources import pin


def _stop_when_closed(pipe: int, orphaned: threading.Event) -> None:
    """The sweep holds the other end, which the system closes however the sweep ends."""
    os.read(pipe, 1)
    orphaned.set()
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    scratch, pipe, orphaned = Path(sys.argv.pop(1)), os.dup(0), threading.Event()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # or a user's breakpoint() would wait on the pipe
    threading.Thread(target=_stop_when_closed, args=(pipe, orphaned), daemon=True).start()
    if (scratch / PARCEL).exists():
        from rpg.cluster.parcels import unpack

        unpack((scratch / PARCEL).read_bytes())
    try:
        pin(*json.loads((scratch / PINNED).read_bytes()))
    except InputError as error:
        sys.exit(f"error: {error}")
    code = main()
    if orphaned.is_set():
        shutil.rmtree(scratch, ignore_errors=True)
    sys.exit(code)
