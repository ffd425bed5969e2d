"""The `rpg` command: picks the subcommand, and turns errors into messages and exit codes."""

import atexit
import gc
import os
import sys
import traceback
from collections.abc import Callable
from importlib import import_module

from envs.errors import InputError, choose
from rpg._command import stop_quietly_on_ctrl_c
from rpg._version import __version__
from rpg.cli.streams import tolerate_any_encoding
from rpg.errors import Interrupted, RunFailed
from rpg.runs.memory import is_out_of_memory

COMMANDS = {
    "train": "train a neural agent by self-play",
    "solve": "solve a game with CFR or another tabular solver",
    "eval": "measure a policy: NashConv, and its return against another",
    "view": "write a page that shows a policy and where it leaks",
    "play": "play against a policy in the terminal",
    "plot": "draw the learning curves of runs",
    "table": "tabulate the final figures of runs, with intervals over seeds",
    "export": "write a policy as CSV or ONNX",
    "sweep": "train many runs, on this machine or a Ray cluster",
    "tune": "search for the best settings of an agent",
    "psro": "grow a population of responses, and mix them into one policy",
    "cross-play": "tabulate how several policies do against each other",
    "best-response": "write the best response to a policy, exact or trained, as a run",
    "exploit": "learn to exploit an opponent while staying near an equilibrium",
    "meta-train": "meta-learn a regret minimizer for a distribution of games",
    "meta-eval": "compare a meta-learned minimizer with regret matching",
    "check": "look for faults in a game of your own",
    "games": "list the games, or describe one",
}


def main(args: list[str] | None = None) -> int:
    def command() -> None:
        if args is None:
            take_over_process()
        _run(*((sys.argv[1:] if args is None else args) or ["--help"]))

    return exit_code(command)


def exit_code(command: Callable[[], object]) -> int:
    """0 on success, 2 for bad input, 1 for a failed run and 128 + the signal after one."""
    try:
        command()
    except InputError as error:
        return _fail(f"error: {error}", 2)
    except RunFailed as error:
        return _fail(f"error: {error}", 1)
    except Interrupted as stop:
        return _fail(str(stop), 128 + stop.signal_number)
    except KeyboardInterrupt:
        return _fail("Stopped.", 130)
    except (Exception, SystemExit) as error:
        return _unexpected(error)
    return 0


def take_over_process() -> None:
    stop_quietly_on_ctrl_c()
    tolerate_any_encoding()
    gc.set_threshold(100_000)  # collecting garbage would take a quarter of a short command
    atexit.register(gc.freeze)


def _run(command: str, *args: str) -> None:
    try:
        if command in ("-h", "--help", "--version"):
            print(__version__ if command == "--version" else _usage())
        else:
            module = choose("command", command, COMMANDS).replace("-", "_")
            import_module(f"rpg.cli.commands.{module}").main(list(args))
    except SystemExit:  # after a command's --help
        sys.stdout.flush()
        raise
    sys.stdout.flush()  # now, while a closed pipe can still be handled


def _unexpected(error: Exception | SystemExit) -> int:
    from envs.catalog.code.importing import passed_through_users_code

    if passed_through_users_code(error):
        return _fail("".join(traceback.format_exception(error)).rstrip(), 1)
    if isinstance(error, SystemExit):
        return int(error.code or 0)
    if isinstance(error, BrokenPipeError):  # as after `rpg games | head`; Python would complain again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    if isinstance(error, OSError):
        return _fail(f"error: {error}", 1)
    if is_out_of_memory(error):
        cause = str(error).partition("\n")[0].rpartition("DefaultCPUAllocator: ")[2].rstrip(".")
        return _fail(f"error: Out of memory ({cause or 'no size was given'}). Ask for smaller sizes.", 1)
    raise error


def _usage() -> str:
    lines = [f"  {name:<15}{summary}" for name, summary in COMMANDS.items()]
    return "\n".join(
        [
            "usage: rpg COMMAND [options]\n\nLearn to play imperfect-information games.\n",
            *lines,
            "\n`rpg COMMAND --help` lists its options. To start: rpg train --game kuhn_poker --agent rpg",
        ]
    )


def _fail(message: str, code: int) -> int:
    print(message, file=sys.stderr)
    return code
