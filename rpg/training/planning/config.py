"""A training run's own settings, and how the plan and what the user gave resolve them and the agent's."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

from agents.neural.budget import Budget
from agents.neural.plan import as_published, plan
from agents.neural.settings import Settings, settings_read
from envs.errors import note, require
from envs.game import Game
from rpg.runs.run import CHECKPOINT_SECONDS
from rpg.runs.settings.values import build
from rpg.training.planning.measuring import measure
from rpg.training.planning.schedules import missing_ends
from rpg.training.planning.symmetry import obstacle_to_symmetry
from rpg.training.planning.workload import require_feasible

_MOST_TURNS = 1000


@dataclass(frozen=True)
class TrainConfig:
    seed: int = 0
    """The same seed and settings give the same weights, under a budget of episodes or steps."""
    episodes: int | None = None
    """The run's total of episodes. With no budget given, the plan names one."""
    steps: int | None = None
    """The run's total of decisions, by all players. The last episodes are played out, so it may pass it."""
    minutes: float | None = None
    """The run's total of minutes. With several budgets, the first to run out ends it."""
    target: float | None = None
    """Stop early once the final policy's NashConv is at most this."""
    opponent: str | None = None
    """Train each seat against this policy, and not by self-play: a run, cfr:10, or "pool(3*cfr:10, past)"."""
    init: str | None = None
    """Start from this policy: from a run's weights if they fit, or else by fitting the networks to it."""
    batch_episodes: int | None = None
    """Episodes in an update. By default, batches start small and grow as noise comes to outweigh signal."""
    most_batch_episodes: int | None = None
    """They grow no further than this."""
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
    eval_every: int | None = None
    """Measure the policy after every so many steps. By default, as often as its cost allows."""
    approximate: int = 0
    """Log a sampled lower bound on NashConv this many times in the run. Each trains a responder."""
    responder_episodes: int | None = None
    """The episodes that train that responder, for each seat."""
    checkpoint_seconds: float = CHECKPOINT_SECONDS
    """The time between checkpoints, stretched if they would take over 2% of the run."""

    def __post_init__(self) -> None:
        batches = ("batch_episodes", "most_batch_episodes")
        for name in ("episodes", "steps", "minutes", *batches, "threads", "responder_episodes", "eval_every"):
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
        return Budget(
            self.batch_episodes or 1, self.episodes, self.steps, self.minutes, self.most_batch_episodes
        )

    @property
    def limits(self) -> dict[str, float]:
        """The limits that are set, by their units."""
        return {unit: limit for unit in ("episodes", "steps", "minutes") if (limit := getattr(self, unit))}


def resolve(
    game: Game, rule: str, given: Mapping[str, Any], *, meets_itself: bool = False
) -> tuple[TrainConfig, Settings]:
    """The plan under `given`, with nothing left to be worked out later.

    A run that `meets_itself` in its opponent's pool cycles as self-play does.
    """
    asked, chosen = build(TrainConfig, given), build(Settings, given)  # before the slow look at the game
    scales = len(chosen.seat_scales)
    require(scales in (0, game.num_players), f"seat_scales has {scales} numbers. Give {game.num_players}.")
    require(
        asked.sampler != "native" or game.native,
        f"{game.name} has no native simulator. docs/large-games.md lists those that do. Use --sampler auto.",
    )
    if asked.sampler == "tree" or (asked.target is not None and game.native_form is None):
        game.tree  # noqa: B018 (raises, saying why, if there is none)
    typed = {key: x for key, x in (asdict(asked) | asdict(chosen)).items() if given.get(key) is not None}
    known = {"past" if key == "opponent" and meets_itself else key: x for key, x in typed.items()}
    usual = (as_published if chosen.published else plan)(rule, measure(game), asked.limits, known)
    if not game.has_tree:  # solving the default bot would take minutes or hours, if it can be done at all
        usual["against"] = "none"
    values = usual | missing_ends(build(Settings, usual), typed) | typed | {"sampler": usual["sampler"]}
    obstacle = obstacle_to_symmetry(game, build(Settings, values), values)
    require(not (obstacle and chosen.symmetric), f"--symmetric {obstacle}, or give --no-symmetric.")
    if obstacle and game.users_symmetries and "symmetric" not in given:
        note(f"The symmetries are not used, since --symmetric {obstacle}.")
    values.setdefault("symmetric", not obstacle)
    config, settings = build(TrainConfig, values), build(Settings, values)
    least, most = settings.least_regret, settings.most_regret or math.inf
    require(
        least <= most or "most_regret" not in settings_read(rule, settings.link),
        f"least_regret is {least:g}, which is above most_regret, {most:g}. "
        "Give both --least-regret and --most-regret.",
    )
    unasked = asdict(build(TrainConfig, usual)) | asdict(build(Settings, usual))
    require_feasible(game, rule, asdict(config) | asdict(settings), unasked)
    return config, settings
