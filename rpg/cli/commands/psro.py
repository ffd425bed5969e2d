"""`rpg psro`"""

from dataclasses import dataclass

from rpg.cli.commands.train import agent_settings
from rpg.cli.flags import OutputFlags, RunFlags, TrustFlag
from rpg.cli.output import call_run, show
from rpg.cli.parsing import parse
from rpg.training.population.psro import psro
from rpg.training.population.settings import PSROSettings


@dataclass(frozen=True)
class Flags:
    """Grow a population by policy-space response oracles. The run's policy is the members' last mixture."""

    game: str | None = None
    """An OpenSpiel game string, a game file, or your own as file.py:name."""
    agent: str | None = None
    """What responds: exact, or any agent of `rpg train`. By default exact if the game allows that and no
    budget is given for a response, and otherwise qpg."""


def main(args: list[str]) -> None:
    own = (Flags, PSROSettings, RunFlags, TrustFlag, OutputFlags)
    flags = parse(args, "psro", *own, *agent_settings(args))
    call_run(psro, flags, lambda result: show(result | {"weights": None}))
