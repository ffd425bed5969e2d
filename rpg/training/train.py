"""`rpg.train`: set a run up, or reopen one, and hand it to the loop."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from agents.neural.nn import NETWORKS
from agents.neural.registry import AGENTS, agent_class
from agents.neural.settings import Settings
from envs.catalog.code import references
from envs.errors import require, suggest
from envs.game import GameLike
from envs.storage import PathLike
from rpg.evaluation.blinds import with_mbb
from rpg.players.solved.effort import solving_bots
from rpg.runs.code import opens_runs
from rpg.runs.command import Command
from rpg.runs.launch import Launch
from rpg.runs.reporting.progress import notify
from rpg.runs.settings.own import settings_class
from rpg.runs.settings.values import build
from rpg.training.choices import choose_settings
from rpg.training.given import Given
from rpg.training.hooks import Hook
from rpg.training.planning import own_agent
from rpg.training.planning.config import TrainConfig

if TYPE_CHECKING:
    from agents.neural.agent import Agent


def _network_name(network: object) -> str:
    if callable(network) or references.is_reference(network):
        return references.spell(network)
    name = str(network).strip().lower()
    require(
        name in NETWORKS,
        f"Unknown network {network!r}.{suggest(name, NETWORKS)} Give {', '.join(NETWORKS)}, or your own as "
        "path/file.py:name.",
    )
    return name


TRAIN = Command(
    "train",
    "steps",
    (TrainConfig, Settings),
    other_keys=("game", "agent"),
    budgets=("episodes", "steps", "minutes"),
    free=("target", "device", "threads", "address", "eval_every"),
    spellings={"agent": own_agent.name_of, "network": _network_name},
    policies=("against", "opponent", "init"),
    code={"agent": AGENTS, "network": NETWORKS},
    settings_for=own_agent.settings_for,
    shown=own_agent.without_unread,
)


@opens_runs
def train(
    game: GameLike | None = None,
    agent: "str | type[Agent] | None" = None,
    *,
    config: PathLike | None = None,
    out: PathLike | None = None,
    resume: PathLike | None = None,
    hooks: Sequence[Hook] = (),
    progress: bool = True,
    trust_code: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """Train an agent by self-play or against `opponent`, and return what `rpg train --json` prints.

    `agent` is a name, your own subclass of `Agent`, or a reference to one. `settings` are those that
    `rpg train --help` lists; they override the TOML file `config`, which overrides the plan.
    `resume` continues a run folder, to a new total if episodes, steps or minutes is given.
    """
    hooks = list(hooks) if isinstance(hooks, Iterable) else hooks  # checking would use a generator up
    require(
        isinstance(hooks, list) and all(map(callable, hooks)),
        "A hook is a function of one Record. Give a list of them.",
    )
    flags = {"agent": agent, **settings}
    with Launch(TRAIN, flags, game=game, config=config, out=out, resume=resume) as launch:
        with solving_bots(threads=build(TrainConfig, launch.values).threads, progress=progress):
            given = Given.load(launch)
        loaded, learner = launch.game, launch.code("agent", "rpg")
        choices = None if launch.resumed else choose_settings(launch, learner, given)
        values = choices.values if choices else launch.values
        plan, rule = build(TrainConfig, values), build(settings_class(learner), values)

        from rpg.training.session import prepare  # torch takes seconds to load, so only after the checks

        name = learner if isinstance(learner, str) else learner.__name__
        stored = {"agent": launch.values.get("agent", name), **asdict(plan), **asdict(rule)}
        remarks = {"": choices.summary, **choices.sources} if choices else {}
        learner = agent_class(learner) if isinstance(learner, str) else learner
        with (
            solving_bots(threads=plan.threads, progress=progress),
            prepare(
                loaded, learner, plan, rule, launch.checkpoint, launch.code("network", rule.network), given
            ) as session,
            launch.run(
                stored, name_parts=(loaded.name, name, plan.seed), game=loaded, remarks=remarks
            ) as run,
        ):
            if choices and progress:
                notify(choices.summary)
            given.save(run.folder)
            return with_mbb(session.train(run, hooks, progress=progress), loaded) | run.identity
