"""What a user must be told about a run, even when its progress is hidden."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from envs.game import Game
from envs.sampling.survey import survey
from envs.sampling.teams import is_one_team
from envs.tree import exact
from rpg.runs.reporting.progress import notify
from rpg.training.hooks import Record

if TYPE_CHECKING:
    from agents.neural.agent import Agent

_NEGLIGIBLE = 0.02  # of the payoff scale. Where uniform play is an equilibrium, no run quite matches it
_ADVICE = "Train for longer, and drop any setting that you gave, so that the run steers it."


class FullStores:
    """A hook that says when a store first has to leave an infostate out."""

    def __init__(self, agent: "Agent") -> None:
        from agents.neural.parts.stores.store import (
            Store,  # it needs torch, which `rpg train --help` must not load
        )

        self._stores = {"the average policy": agent.average.store}
        if isinstance(own := getattr(agent, "store", None), Store):
            self._stores["the agent's sums"] = own

    def __call__(self, record: Record) -> None:
        for name in [name for name, store in self._stores.items() if store.has_overflowed]:
            notify(
                f"The store for {name} is full at {self._stores.pop(name).capacity:,} infostates, and now "
                "evicts some, which makes it less exact. Raise --store-megabytes if there is memory to spare."
            )


def warn_if_worse_than_uniform(game: Game, metrics: Mapping[str, Any]) -> None:
    """By NashConv where the game has a tree. Elsewhere, by losing to uniform play beyond doubt."""
    if game.has_tree and "eval/nash_conv" in metrics:
        found, uniform = metrics["eval/nash_conv"], exact.nash_conv(game.tree, game.tree.uniform())
        is_worse, figures = found > uniform + _NEGLIGIBLE * survey(game).payoff_scale, "has NashConv"
    elif (tag := "eval/self_play_return" if is_one_team(game) else "eval/return_vs_uniform") in metrics:
        found, uniform = metrics[tag], survey(game).mean_return
        doubt = metrics[f"{tag}_ci95"] + survey(game).mean_return_ci95
        is_worse, figures = found + doubt < uniform, "earns" if is_one_team(game) else "earns, against it,"
    else:
        return
    if is_worse:
        notify(
            f"Warning: the final policy is worse than uniform play. It {figures} {found:.4g}, where uniform "
            f"play has {uniform:.4g}. {_ADVICE}"
        )
