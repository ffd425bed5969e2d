"""The settings of `rpg psro`, beside those of its agent."""

from dataclasses import dataclass, replace
from typing import Literal, Self

from agents.neural.settings import Settings
from envs.errors import require
from envs.game import Game
from rpg.evaluation.matches import affordable_episodes
from rpg.runs.command import Command
from rpg.training.planning import own_agent
from rpg.training.train import TRAIN

EXACT = "exact"  # the oracle that is no agent

_RESPONSE_STEPS, _PAYOFF_STEPS = 300_000, 10_000
_MOST_PROFILES = {"exact": 1_000_000, "sampled": 5_000}  # of the meta-game, before it is left out by default


@dataclass(frozen=True)
class PSROSettings:
    iterations: int = 20
    """The run's total of responses. Each plays every seat."""
    target: float | None = None
    """Stop early once the mixture's NashConv is at most this."""
    steps: int | None = None
    """The decisions that train each response. By default about 300,000."""
    episodes: int | None = None
    """Or else its episodes."""
    meta_solver: Literal["nash", "uniform"] | None = None
    """Weigh the members by an equilibrium among them, or equally. By default nash, if that is affordable."""
    payoff_episodes: int | None = None
    """The episodes that estimate each profile's payoffs. By default they are exact where that is quick."""
    seed: int = 0
    """The same seed and settings give the same population."""
    batch_episodes: int | None = None
    """Episodes in the agent's first update."""
    sampler: Literal["auto", "tree", "native", "live"] = "auto"
    """Where the agent plays, as in `rpg train`."""
    history: int = 0
    """Also show the networks the player's last K observations and actions."""
    device: str = "cpu"
    """The torch device of the networks, such as cuda."""
    threads: int = 1
    """Threads for torch, and for exact work on a native game."""

    def __post_init__(self) -> None:
        for name in ("iterations", "steps", "episodes", "payoff_episodes", "batch_episodes", "threads"):
            value = getattr(self, name)
            require(value is None or value > 0, f"{name} is {value}. Give a number above 0.")
        for name in ("seed", "target"):
            require((getattr(self, name) or 0) >= 0, f"{name} is {getattr(self, name)}. Give 0 or more.")

    def completed(self, game: Game, *, is_exact: bool) -> Self:
        """With a value for whatever was left to the game."""
        require(
            game.num_players > 1, f"{game.name} has one player, so it needs no population. Use `rpg train`."
        )
        if is_exact or self.target is not None:
            game.native_form or game.tree  # noqa: B018 (raises, saying why, if there is neither)
        has_budget = self.steps or self.episodes
        require(
            not (is_exact and has_budget), "An exact response is not trained. Drop its budget, or the agent."
        )
        episodes = self.episodes if is_exact or has_budget else affordable_episodes(game, _RESPONSE_STEPS)
        is_quick = is_exact or game.has_tree
        played = self.payoff_episodes or (None if is_quick else affordable_episodes(game, _PAYOFF_STEPS))
        profiles = (self.iterations + 1) ** game.num_players
        is_small = game.num_players == 2 or profiles <= _MOST_PROFILES["sampled" if played else "exact"]
        solver = self.meta_solver or ("nash" if is_small else "uniform")
        require(
            solver == "uniform" or profiles <= 10 * _MOST_PROFILES["exact"],
            f"The meta-game has {profiles:,} profiles. Give fewer --iterations, or --meta-solver uniform.",
        )
        return replace(self, episodes=episodes, payoff_episodes=played, meta_solver=solver)


def _agent_name(agent: object) -> str:
    return EXACT if agent == EXACT else own_agent.name_of(agent)


PSRO = Command(
    "psro",
    "iterations",
    (PSROSettings, Settings),
    other_keys=("game", "agent"),
    free=("target", "device", "threads"),
    spellings={**TRAIN.spellings, "agent": _agent_name},
    code={**TRAIN.code, "agent": (*TRAIN.code["agent"], EXACT)},
    settings_for=lambda code: (PSROSettings, own_agent.settings_for(code)[1]),
    shown=own_agent.without_unread,
)
