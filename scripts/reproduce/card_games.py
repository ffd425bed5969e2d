"""How well the plan plays three real card games, with no setting but the budget.

    python scripts/reproduce/card_games.py [--runs hanabi-10M gin-bot] [--seeds 1 2 3]

Each figure is sampled from the saved `final` policy. A run in --out is resumed, not repeated.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyspiel
import tyro

import rpg
from envs.forms.strategies import ignore
from envs.sampling.lineup import seating
from rpg.evaluation.matches import Mean, ci95, play

EPISODES = 4_000


def simple_gin_bot(seat: int) -> pyspiel.Bot:
    return pyspiel.make_simple_gin_rummy_bot(pyspiel.load_game("gin_rummy").get_parameters(), seat)


def score(run: Path) -> str:
    found = rpg.evaluate(run, episodes=EPISODES, progress=False)
    return f"scores {found['self_play_return']:.2f} ± {found['self_play_return_ci95']:.2f}"


def against_gin_bot(run: Path) -> str:
    found = rpg.evaluate(run, against=simple_gin_bot, episodes=EPISODES, progress=False)
    return f"{found['return']:+.1f} ± {found['ci95']:.1f} a game against SimpleGinRummyBot"


def as_landlord(run: Path) -> str:
    """The players bid for that role. Its stake is twice each peasant's, which tells who had it."""
    policy = rpg.load_policy(run)
    game, uniform, won = policy.game, rpg.load_policy("uniform", policy.game), []
    for seat in range(game.num_players):
        returns = play(game, seating(uniform, [seat], policy), EPISODES, seat, ignore)
        won += list(returns[np.abs(returns[:, seat]) > np.abs(returns).min(axis=1), seat] > 0)
    wins, share = Mean.of(np.array(won, float)), len(won) / EPISODES / game.num_players
    return (
        f"wins {wins.value:.1%} ± {ci95([wins]):.1%} as the landlord, which it is in {share:.0%} of the deals"
    )


class Trial(NamedTuple):
    game: str
    settings: dict[str, Any]
    measure: Callable[[Path], str]


TRIALS = {
    "hanabi-10M": Trial("hanabi", {"steps": 10_000_000}, score),
    "hanabi-50M": Trial("hanabi", {"steps": 50_000_000}, score),
    "gin-bot": Trial("gin_rummy", {"steps": 30_000_000, "opponent": simple_gin_bot}, against_gin_bot),
    "gin-self": Trial("gin_rummy", {"steps": 30_000_000}, against_gin_bot),
    "dou-dizhu": Trial("dou_dizhu", {"minutes": 20}, as_landlord),
}


def main(
    runs: tuple[str, ...] = tuple(TRIALS),
    seeds: tuple[int, ...] = (1, 2, 3),
    agent: str = "ppo",
    out: Path = Path("logs/card_games"),
) -> None:
    for name in runs:
        game, settings, measure = TRIALS[name]
        for seed in seeds:
            folder = out / f"{name}-{agent}-{seed}"
            new = {"game": game, "agent": agent, "seed": seed, "out": folder}
            start = {"resume": folder} if (folder / "config.toml").exists() else new
            result = rpg.train(**start, **settings, progress=False)
            spent = f"{result['steps'] / 1e6:.1f}M steps in {result['seconds'] / 60:.1f} minutes"
            print(f"{name}, seed {seed}, {spent}: {measure(folder)}", flush=True)


if __name__ == "__main__":
    tyro.cli(main, description=__doc__)
