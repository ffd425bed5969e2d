"""`rpg train`"""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from tyro.conf import arg

from agents.neural.registry import AGENTS
from agents.neural.settings import GROUPS, Settings
from envs.catalog.code import references, trust
from envs.errors import InputError
from rpg.cli.field_help import regroup, without_defaults
from rpg.cli.flags import OutputFlags, RunFlags, TrustFlag
from rpg.cli.output import call_run
from rpg.cli.parsing import parse, value_of
from rpg.runs.config_file import read_given_config
from rpg.runs.folder import CONFIG
from rpg.runs.settings.values import read_config
from rpg.training.planning.config import TrainConfig
from rpg.training.train import TRAIN, train

COMMON = ("game", "agent", "minutes", "episodes", "seed", "out", "resume", "config")
_OTHERS = {"heading": "run", "__doc__": "The run's other settings. Most runs need none from here on."}
_AGENTS = f"{', '.join(AGENTS)}, or your own as file.py:Class."


@dataclass(frozen=True)
class Flags:
    """Train a neural agent by self-play or against a fixed opponent, as in `rpg train --game leduc_poker
    --agent rcfr --minutes 1`. Flags override --config. A plan chooses the agent's settings that
    neither gives, and the run's config.toml has the values that were used.
    """

    game: str | None = None
    """An OpenSpiel game string, a game file, or your own as file.py:name. `rpg games` lists the names."""
    agent: Annotated[str, arg(help=_AGENTS)] = "rpg"


def main(args: list[str]) -> None:
    own = regroup((Flags, TrainConfig, RunFlags, TrustFlag, OutputFlags), COMMON, _OTHERS)
    call_run(train, parse(args, "train", *own, *agent_settings(args)))


def agent_settings(args: list[str]) -> tuple[type, ...]:
    """A user's agent may add flags, so it is loaded before the others are read."""
    said = [arg for arg in args if arg.replace("_", "-") in ("--trust-code", "--no-trust-code")]
    is_trusted = bool(said) and not said[-1].startswith("--no")
    given = {key: value_of(args, f"--{key}") for key in ("game", *TRAIN.code, *TRAIN.policies)}
    with trust.allowing(is_trusted):
        agent = given["agent"] or read_given_config(value_of(args, "--config"), TRAIN, given).get("agent")
    if agent is None and is_trusted and (run := value_of(args, "--resume")):
        with suppress(InputError):  # resuming explains it better, and looks for code that has moved
            return _settings_of(read_config(Path(run, CONFIG)).get("agent"))
    return _settings_of(agent)


def _settings_of(agent: object) -> tuple[type, ...]:
    boxes: tuple[type, ...] = GROUPS
    if references.is_reference(agent):
        own = TRAIN.for_code({"agent": references.load(agent, "agent")}).settings[-1]
        about = {"heading": "agent", "__doc__": f"The settings of {references.split(agent)[1]}."}
        boxes = GROUPS if own is Settings else (type(own.__name__, (own,), about),)
    return tuple(without_defaults(box, Settings) for box in boxes)  # a run gets the plan's values
