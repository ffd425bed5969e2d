"""The `rpg` command's own process, and Ctrl-C in it while no run has anything to save.

The package imports this first, so that even its own imports can be interrupted without a traceback.
"""

import os
import signal
import sys
from types import FrameType

# An exception that is raised inside these is swallowed, becomes an ImportError, or aborts a C++ library.
_FRAGILE = ("importlib._bootstrap", "_frozen_importlib", "numba.", "llvmlite.")
_SHOW_CURSOR = "\x1b[?25h"  # a progress bar hides it


def is_our_command() -> bool:
    if sys.argv[:1] == ["-m"]:
        return sys.orig_argv[len(sys.orig_argv) - len(sys.argv)].removeprefix("-m").partition(".")[0] == "rpg"
    return bool(sys.argv) and os.path.basename(sys.argv[0]) in ("rpg", "rpg.exe")


def stop_quietly_on_ctrl_c() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # a background job ignores it
        signal.signal(signal.SIGINT, _stop)


def _stop(number: int, frame: FrameType | None) -> None:
    """Raises KeyboardInterrupt where the command will catch it, and otherwise ends the process at once."""
    modules = []
    while frame is not None:
        modules.append(str(frame.f_globals.get("__name__")))
        frame = frame.f_back
    if "rpg.cli.main" in modules and not any(module.startswith(_FRAGILE) for module in modules):
        raise KeyboardInterrupt
    try:
        os.write(sys.stderr.fileno(), f"{_SHOW_CURSOR * sys.stderr.isatty()}Stopped.\n".encode())
    finally:
        os._exit(128 + number)


if is_our_command():
    stop_quietly_on_ctrl_c()
