"""`rpg.train`: set a run up, or reopen one, and hand it to the loop."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from agents.neural.registry import AGENTS, agent_class
from agents.neural.settings import Settings
from envs.errors import InputError, choose, require
from envs.game import GameLike
from envs.storage import PathLike
from rpg.runs.command import Command
from rpg.runs.launch import Launch
from rpg.runs.settings import build
from rpg.training.config import TrainConfig, resolve
from rpg.training.hooks import Hook

if TYPE_CHECKING:
    from agents.neural.agent import Agent


def _name_of(agent: object) -> str:
    if isinstance(agent, str):
        return choose("agent", agent.strip().lower(), AGENTS)
    from agents.neural.agent import Agent

    if not (isinstance(agent, type) and issubclass(agent, Agent)):
        raise InputError(f"{agent!r} is not an agent. Give a name such as 'rpg', or a subclass of rpg.Agent.")
    return agent.__name__


TRAIN = Command(
    "train",
    "steps",
    (TrainConfig, Settings),
    other_keys=("game", "agent"),
    budgets=("episodes", "minutes"),
    free=("target", "device", "threads", "address"),
    spellings={"agent": _name_of},
)


def train(
    game: GameLike | None = None,
    agent: "str | type[Agent] | None" = None,
    *,
    config: PathLike | None = None,
    out: PathLike | None = None,
    resume: PathLike | None = None,
    hooks: Sequence[Hook] = (),
    progress: bool = True,
    **settings: Any,
) -> dict[str, Any]:
    """Train an agent by self-play, and return what `rpg train --json` prints.

    `agent` is a name or your own subclass of `Agent`. `settings` are those that `rpg train --help` lists,
    such as seed, episodes and minutes; they override the TOML file `config`, which overrides the preset.
    `resume` continues a run folder, to a new total if episodes or minutes is given.
    """
    require(all(map(callable, hooks)), "A hook is a function of one Record. Give a list of them.")
    flags = {"agent": agent, **settings}
    with Launch(TRAIN, flags, game=game, config=config, out=out, resume=resume) as launch:
        loaded, name, saved = launch.game, launch.values.get("agent", "rpg"), launch.checkpoint
        own = None if isinstance(agent, str) else agent
        require(
            own or name in AGENTS,
            f"{resume} has your own agent. Use rpg.train(resume=…, agent={name}) in Python.",
        )
        if launch.resumed:
            plan, rule = build(TrainConfig, launch.values), build(Settings, launch.values)
            launch.require_total("episodes", plan.episodes, saved.info["episodes"] if saved else 0)
        else:
            plan, rule = resolve(loaded, name, launch.values)

        from rpg.training.session import prepare  # torch takes seconds to load, so only after the checks

        with prepare(loaded, own or agent_class(name), plan, rule, saved) as session:
            stored = {"agent": name, **asdict(plan), **asdict(rule)}
            with launch.run(stored, name_parts=(loaded.name, name, plan.seed), game=loaded) as run:
                return session.train(run, hooks, progress=progress)
