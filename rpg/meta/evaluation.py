"""`rpg.meta_eval`: a trained learner beside RM and PRM, on games that it has not seen."""

import os
import time
from collections.abc import Callable, Container, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from agents.meta.online import Player, Variant, classic
from agents.meta.unrolling import context_of, unroll
from agents.torch_state import own_threads, seeded
from envs.distributions.distribution import Distribution, Games
from envs.errors import require
from rpg.meta.loading import check_shape, meta_checkpoint, network_of
from rpg.meta.settings import CUSTOM, RIVERS, MetaSettings, find_distribution
from rpg.meta.training import TRAINING_STREAM
from rpg.runs.reporting.progress import ProgressBar
from rpg.runs.settings.values import build, convert

TARGETS = (1.0, 0.3, 0.1, 0.03, 0.01, 0.003)
Contestant = tuple[Player, Variant]


class Measurement(NamedTuple):
    step: int
    exploitability: float  # of the average strategy, the mean over games
    seconds: float  # spent playing so far, without measuring


def meta_eval(
    run: str | os.PathLike[str],
    distribution: str | Distribution | None = None,
    *,
    steps: int | None = None,
    games: int | None = None,
    seed: int = 0,
    targets: Sequence[float] = TARGETS,
    progress: bool = True,
) -> dict[str, Any]:
    """Play the same fresh games with each minimizer. By default 256 for 2,048 steps, or 2 rivers for 32."""
    checkpoint = meta_checkpoint(run)
    settings, network = build(MetaSettings, checkpoint.config), network_of(checkpoint)
    given = str(settings.distribution) if distribution is None else distribution
    source, name = (
        find_distribution(given, settings, training=False),
        given if isinstance(given, str) else CUSTOM,
    )
    check_shape(network.design, source)
    steps = convert("steps", (32 if name in RIVERS else 2048) if steps is None else steps, int)
    games = convert("games", (2 if name in RIVERS else 256) if games is None else games, int)
    targets = sorted(convert("targets", targets, tuple[float, ...]), reverse=True)
    require(steps >= 1 and games >= 1, f"Give 1 or more steps and games, not {steps} and {games}.")
    require(convert("seed", seed, int) >= 0, f"seed is {seed}. Give 0 or more.")
    require(all(target > 0 for target in targets), f"Targets are exploitabilities above 0, not {targets}.")

    learner = network.design.learner
    curves: dict[str, list[Measurement]] = {name: [] for name in (learner, *baselines(network.variant))}
    with (
        own_threads(),
        seeded(int(seed) % 2**64),
        ProgressBar(f"{learner} on {name}", enabled=progress) as bar,
    ):
        for index, (who, curve) in enumerate(curves.items()):
            batch = fresh_games(source, games, int(seed))  # drawn again, since games may keep state
            trained = network.player(context_of(batch, source.features), source.payoff_range), network.variant
            for point in measure(baselines(network.variant).get(who, trained), batch, source.actions, steps):
                curve.append(point)
                done = (index * steps + point.step) / (len(curves) * steps)
                bar.update(done, f"{who}, step {point.step:,}, exploitability {point.exploitability:.3g}")
    return {
        "run": str(run),
        "distribution": name,
        "learner": learner,
        "steps": steps,
        "games": games,
        "exploitability": curves[learner][-1].exploitability,
        "seconds": sum(curve[-1].seconds for curve in curves.values()),
        "curves": {who: [point.exploitability for point in curve] for who, curve in curves.items()},
        "targets": [_arrivals(curves, target) for target in targets],
    }


def fresh_games(distribution: Distribution, count: int, seed: int) -> Games:
    return distribution.sample(np.random.default_rng([TRAINING_STREAM + 1, seed]), count)


def baselines(variant: Variant) -> dict[str, Contestant]:
    """RM and PRM and, for a variant, their equivalents under its rule."""
    plus = "+" if variant.plus else ""
    names = (f"hedge{plus}", f"predictive-hedge{plus}") if variant.hedge else (f"rm{plus}", f"prm{plus}")
    return {
        name: (classic(used, predictive=predictive), used)
        for used, pair in ((Variant(), ("rm", "prm")), (variant, names))
        for name, predictive in zip(pair, (False, True), strict=True)
    }


def measure(
    contestant: Contestant,
    games: Games,
    actions: int,
    steps: int,
    only: Container[int] | None = None,
    clock: Callable[[], float] = time.perf_counter,
    averagings: Sequence[float] = (0,),
) -> Iterator[Measurement]:
    """A point after each step, or `only` after some, where measuring is dear.

    Step t weighs t to the power of one of `averagings`, and a point is that of the best.
    """
    totals, seconds = np.zeros((len(averagings), len(games.weights), actions)), 0.0
    masses = np.zeros((len(averagings), 1, 1))
    began = clock()
    for step, played in enumerate(islice(unroll(*contestant, games, actions), steps), start=1):
        weights = np.power(float(step), averagings)[:, None, None]
        totals, masses = totals + weights * played.strategy.numpy(), masses + weights
        seconds += clock() - began
        if only is None or step in only:
            lowest = min(float(np.mean(games.exploitability(average))) for average in totals / masses)
            yield Measurement(step, lowest, seconds)
        began = clock()


def _arrivals(curves: dict[str, list[Measurement]], target: float) -> dict[str, Any]:
    """When each curve first reaches the target; None if it does not."""
    first = {
        who: next((p for p in curve if p.exploitability <= target), None) for who, curve in curves.items()
    }
    return {
        "target": target,
        "steps": {who: point and point.step for who, point in first.items()},
        "seconds": {who: point and point.seconds for who, point in first.items()},
    }
