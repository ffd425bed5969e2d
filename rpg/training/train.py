"""`rpg.train`: set a run up, or reopen one, and hand it to the loop."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from agents.neural.registry import AGENTS, agent_class
from agents.neural.settings import Settings
from envs.errors import InputError, choose, require
from envs.game import Game, GameLike, load_game
from envs.storage import PathLike
from rpg.runs.folder import refuse_used
from rpg.runs.run import Run
from rpg.runs.settings import build, check_keys, read_config
from rpg.training.config import KEYS, TrainConfig, resolve
from rpg.training.hooks import Hook

if TYPE_CHECKING:
    from agents.neural.agent import Agent


# These do not change what is being learned, so a resumed run may have others.
_FREE_ON_RESUME = ("episodes", "minutes", "target", "device", "threads", "address", "checkpoint_seconds")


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
    given = read_config(config)
    check_keys(given, KEYS, str(config))
    check_keys(settings, KEYS)
    game = given.get("game") if game is None else game
    agent = given.get("agent") if agent is None else agent
    given = {key: x for key, x in {**given, **settings}.items() if x is not None and key not in KEYS[:2]}
    require(all(map(callable, hooks)), "A hook is a function of one Record. Give a list of them.")

    with ExitStack() as cleanup:
        run = None
        if resume is None:
            require(game is not None, "Name a game, as in --game kuhn_poker. `rpg games` lists them.")
            name = _name_of("rpg" if agent is None else agent)
            if out is not None:
                refuse_used(out, "train")
            loaded = load_game(game)
            resolved = resolve(loaded, name, given)
        else:
            require(out is None, "A resumed run stays in its folder. Drop --out, or copy the folder first.")
            run = Run.resume(resume, command="train", axis="steps", game=game)
            cleanup.callback(run.release)
            loaded, name, resolved = _reopen(run, agent, given)

        from rpg.training.session import prepare  # torch takes seconds to load, so only after the checks

        learner = agent_class(name) if agent is None or isinstance(agent, str) else agent
        session = cleanup.enter_context(prepare(loaded, learner, *resolved, run.checkpoint if run else None))
        stored = {"game": loaded.name, "agent": name, **asdict(resolved[0]), **asdict(resolved[1])}
        if run is None:
            parts = (loaded.name, name, resolved[0].seed)
            run = Run.start(out, command="train", axis="steps", name_parts=parts, config={}, game=loaded)
        run.config, run.checkpoint_seconds = stored, resolved[0].checkpoint_seconds
        with run:
            return session.train(run, hooks, progress=progress)


def _name_of(agent: object) -> str:
    if isinstance(agent, str):
        return choose("agent", agent.strip().lower(), AGENTS)
    from agents.neural.agent import Agent

    if not (isinstance(agent, type) and issubclass(agent, Agent)):
        raise InputError(f"{agent!r} is not an agent. Give a name such as 'rpg', or a subclass of rpg.Agent.")
    return agent.__name__


def _reopen(
    run: Run, agent: object, given: Mapping[str, Any]
) -> tuple[Game, str, tuple[TrainConfig, Settings]]:
    stored = dict(run.config)
    check_keys(stored, KEYS, f"{run.folder}/config.toml")
    name = str(stored.get("agent"))
    if run.game is None or (agent is None and name not in AGENTS):
        raise InputError(f"{run.folder} has your own agent. Use rpg.train(resume=…, agent={name}) in Python.")
    require(agent is None or _name_of(agent) == name, f"{run.folder} is a run of {name}. Drop --agent.")
    before = {**asdict(build(TrainConfig, stored)), **asdict(build(Settings, stored))}
    if "episodes" in given or "minutes" in given:
        stored |= {"episodes": None, "minutes": None}
    config, settings = build(TrainConfig, stored, given), build(Settings, stored, given)
    for key, value in {**asdict(config), **asdict(settings)}.items():
        if key not in _FREE_ON_RESUME and value != before[key]:
            raise InputError(f"{run.folder} was run with {key} = {before[key]}. Drop it, or start a new run.")
    done = run.checkpoint.info["episodes"] if run.checkpoint else 0
    require(
        done <= (config.episodes or done),
        f"{run.folder} has already played {done:,} episodes. --episodes is the run's total, so give more.",
    )
    return run.game, name, (config, settings)
