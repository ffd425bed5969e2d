"""A training run's own settings, and how they and the agent's are resolved from presets, a file and flags."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from agents.neural.budget import Budget
from agents.neural.parts.stores.size import capacities
from agents.neural.settings import Settings, settings_read
from envs.errors import note, require
from envs.game import Game
from envs.sampling.batch import row_keys
from envs.sampling.facts import survey
from rpg.runs.run import CHECKPOINT_SECONDS
from rpg.runs.settings.values import build
from rpg.training.planning.presets import preset
from rpg.training.planning.schedules import missing_ends
from rpg.training.planning.symmetry import obstacle_to_symmetry
from rpg.training.planning.workload import require_feasible

_SLOW_STEPS_PER_BATCH = 16  # where moves take milliseconds, so that Ctrl-C and --minutes are still prompt
_NUMBERS_PER_BATCH = 2**24  # features and actions of all its steps: bounds memory in very wide games
_DEFAULT_UPDATES = 3000
_MOST_TURNS = 1000


@dataclass(frozen=True)
class TrainConfig:
    seed: int = 0
    """The same seed and settings give the same weights, under a budget of episodes or steps."""
    episodes: int | None = None
    """The run's total of episodes. With no budget given, the preset names one."""
    steps: int | None = None
    """The run's total of decisions, by all players. The last episodes are played out, so it may pass it."""
    minutes: float | None = None
    """The run's total of minutes. With several budgets, the first to run out ends it."""
    target: float | None = None
    """Stop early once the final policy's NashConv is at most this."""
    opponent: str | None = None
    """Train each seat against this fixed policy, and not by self-play: a run, cfr:10 or file.py:name."""
    init: str | None = None
    """Start from this policy: from a run's weights if they fit, or else by fitting the networks to it."""
    batch_episodes: int | None = None
    """Episodes in an update. By default the preset's, made smaller for a small budget or long episodes."""
    sampler: Literal["auto", "tree", "native", "live"] = "auto"
    """Play on the compiled tree, our own simulator or OpenSpiel's states. auto takes the first there is."""
    encoding: str | None = None
    """What the networks read: tensor, which is the game's features scaled, or one that the game offers."""
    history: int = 0
    """Also show the networks the player's last K observations and actions, for a game that needs memory."""
    stratified: bool = True
    """Spread the draws at each history evenly over a batch. If false, episodes are independent."""
    workers: int = 0
    """Ray actors that share the sampling. 0 samples in this process."""
    address: str | None = None
    """The Ray cluster for those workers. By default one is started on this machine."""
    device: str = "cpu"
    """The torch device of the networks, such as cuda."""
    threads: int = 1
    """torch's threads. Small networks are fastest on one."""
    against: str = "cfr:500"
    """Only measures: the player behind eval/return_vs_cfr, or none. To train against one, use --opponent."""
    approximate: int = 0
    """Log a sampled lower bound on NashConv this many times in the run. Each trains a responder."""
    responder_episodes: int | None = None
    """The episodes that train that responder, for each seat."""
    checkpoint_seconds: float = CHECKPOINT_SECONDS
    """The time between checkpoints, stretched if they would take over 2% of the run."""

    def __post_init__(self) -> None:
        for name in ("episodes", "steps", "minutes", "batch_episodes", "threads", "responder_episodes"):
            value = getattr(self, name)
            require(value is None or value > 0, f"{name} is {value}. Give a number above 0.")
        for name in ("seed", "history", "target", "workers", "approximate", "checkpoint_seconds"):
            value = getattr(self, name)
            require(value is None or value >= 0, f"{name} is {value}. Give 0 or more.")
        require((self.batch_episodes or 0) <= 2**22, f"batch_episodes is too large. Give at most {2**22}.")
        require(self.history <= _MOST_TURNS, f"history is {self.history}. Give at most {_MOST_TURNS}.")
        require(
            not (self.workers and self.sampler == "tree"), "Workers do not use the tree. Drop --sampler tree."
        )

    @property
    def budget(self) -> Budget:
        return Budget(self.batch_episodes or 1, self.episodes, self.steps, self.minutes)

    @property
    def limits(self) -> dict[str, float]:
        """The limits that are set, by their units."""
        return {unit: limit for unit in ("episodes", "steps", "minutes") if (limit := getattr(self, unit))}


def resolve(
    game: Game, agent: str, given: Mapping[str, Any], most_episodes: int | None = None
) -> tuple[TrainConfig, Settings]:
    """Defaults < presets < `given`, with nothing left to be worked out later.

    `most_episodes` bounds the default batch.
    """
    asked = build(TrainConfig, given)
    chosen = build(Settings, given)  # refuse a bad value before the slow look at the game
    scales = len(chosen.seat_scales)
    require(scales in (0, game.num_players), f"seat_scales has {scales} numbers. Give {game.num_players}.")
    if asked.sampler == "tree" or (asked.target is not None and game.native_form is None):
        game.tree  # noqa: B018 (raises, saying why, if there is none)
    memories = dict.fromkeys(outgrown_stores(game, agent, chosen), "network")
    keeps_regrets = "regret_memory" in settings_read(agent)
    storeless = keeps_regrets and {**memories, **given}.get("regret_memory") == "network"
    values = preset(
        game, agent, budget=asked.limits, opponent=asked.opponent is not None, storeless=storeless
    )
    values |= memories
    values["sampler"] = _sampler(game, asked, overviews=chosen.critic == "state")
    # Elsewhere the hidden state costs as much again to read, or the network may not take its columns.
    if values["sampler"] != "native" or chosen.network != "mlp" or asked.opponent:
        values.pop("critic", None)
    batch_steps = values.pop("batch_steps")
    if not game.has_tree:  # solving the default bot would take minutes or hours, if it can be done at all
        values["against"] = "none"
    if most_episodes:
        values["batch_episodes"] = min(values["batch_episodes"], most_episodes * max(asked.workers, 1))
    if asked.limits or asked.opponent:
        values.pop("episodes", None)
    values["payoff_scale"] = survey(game).payoff_scale
    values["seat_scales"] = () if "payoff_scale" in given else survey(game).seat_scales
    most_steps = None if values["sampler"] == "tree" else batch_steps
    values["batch_episodes"] = _batch_episodes(game, asked, values["batch_episodes"], most_steps)
    usual_plan, usual = build(TrainConfig, values), build(Settings, values)
    values |= missing_ends(usual, given)
    values |= {key: value for key, value in given.items() if (key, value) != ("sampler", "auto")}
    if not (values.get("episodes") or values.get("steps") or values.get("minutes")):
        budget = {"episodes": _DEFAULT_UPDATES * values["batch_episodes"]}
        return resolve(game, agent, {**given, **budget}, most_episodes)  # some presets follow the budget
    obstacle = obstacle_to_symmetry(game, build(Settings, values), values)
    require(not (obstacle and chosen.symmetric), f"--symmetric {obstacle}, or give --no-symmetric.")
    if obstacle and game.users_symmetries and "symmetric" not in given:
        note(f"The symmetries are not used, since --symmetric {obstacle}.")
    is_wanted = values["sampler"] == "native" or bool(game.users_symmetries)
    values.setdefault("symmetric", is_wanted and not obstacle)
    plan, settings = build(TrainConfig, values), build(Settings, values)
    least, most = settings.least_regret, settings.most_regret or math.inf
    require(
        least <= most or "most_regret" not in settings_read(agent, settings.link),
        f"least_regret is {least:g}, which is above most_regret, {most:g}. "
        "Give both --least-regret and --most-regret.",
    )
    require_feasible(game, agent, asdict(plan) | asdict(settings), asdict(usual_plan) | asdict(usual))
    return plan, settings


def outgrown_stores(game: Game, agent: str, settings: Settings) -> list[str]:
    """The settings that choose those of the agent's stores which cannot hold all the rows of a tree."""
    if not game.has_tree:
        return []
    room = capacities(game.features.size, game.num_actions, settings.store_megabytes)
    if game.tree.num_infostates <= min(room.values()):
        return []
    rows = len(np.unique(row_keys(game.tree.features, game.tree.legal)))
    return [key for key in room if room[key] < rows and key in settings_read(agent)]


def _sampler(game: Game, asked: TrainConfig, *, overviews: bool) -> str:
    require(
        not (overviews and asked.sampler == "tree"),
        "--critic state needs every player's features, which the tree lacks. Use --sampler auto.",
    )
    require(
        asked.sampler != "native" or game.native,
        f"{game.name} has no native simulator. docs/large-games.md lists those that do. Use --sampler auto.",
    )
    if asked.sampler != "auto":
        return asked.sampler
    if game.has_tree and not (asked.workers or overviews):
        return "tree"
    return "native" if game.native and not asked.history else "live"


def _batch_episodes(game: Game, asked: TrainConfig, tuned: int, most_steps: int | None) -> int:
    limits = [tuned]
    if asked.episodes:  # a small budget is better spent on many updates than on a few exact ones
        limits.append(max(asked.episodes // 1000, 128))
    if asked.steps:
        episodes = math.ceil(asked.steps / survey(game).steps_per_episode)
        limits += [max(episodes // 1000, 128), episodes]
    if most_steps:
        measured, width = survey(game), game.features.size + 8 * game.num_actions
        width += asked.history * (game.features.size + game.num_actions)
        steps = (_SLOW_STEPS_PER_BATCH if measured.slow else most_steps) * max(asked.workers, 1)
        limits.append(max(int(min(steps, _NUMBERS_PER_BATCH / width) / measured.steps_per_episode), 2))
    return min(limits)
