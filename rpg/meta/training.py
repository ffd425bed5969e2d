"""`rpg.meta_train`: train NOA or NPRM on a distribution of games, in a run folder."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np
import torch

from agents.meta.network import Design
from agents.meta.training import MetaTrainer
from envs.distributions.distribution import Distribution
from envs.errors import require
from envs.storage import PathLike
from rpg.meta.loading import COMMAND, check_shape
from rpg.meta.settings import CUSTOM, MetaSettings, find_distribution, preset
from rpg.runs.progress import ProgressBar
from rpg.runs.run import Run
from rpg.runs.settings import build, check_keys, keys_of, read_config

TRAINING_STREAM = 0  # evaluation draws its games from another, so they are unseen whatever the seeds
_BUDGETS = ("updates", "minutes")
_AXIS = "updates"


def meta_train(
    distribution: str | Distribution | None = None,
    learner: str | None = None,
    *,
    out: PathLike | None = None,
    config: PathLike | None = None,
    resume: PathLike | None = None,
    progress: bool = True,
    **settings: Any,
) -> dict[str, Any]:
    """Train a learner, or `resume` a run. `settings` are the flags of `rpg meta-train`."""
    check_keys(settings, keys_of(MetaSettings))
    own = None if isinstance(distribution, str) else distribution
    named = {"distribution": distribution if own is None else CUSTOM, "learner": learner}
    given = {key: value for key, value in (named | settings).items() if value is not None}
    with ExitStack() as cleanup:
        if resume is None:
            from_file = read_config(config)
            check_keys(from_file, keys_of(MetaSettings), str(config))
            chosen = _layered(preset((from_file | given).get("distribution")), from_file, given)
        else:
            require(
                out is None and config is None, "--resume continues a run in place. Drop --out and --config."
            )
            run = Run.resume(resume, command=COMMAND, axis=_AXIS)
            cleanup.callback(run.release)
            chosen = _resumed(run, given)
        games = find_distribution(str(chosen.distribution) if own is None else own, chosen, training=True)
        shape = int(games.actions), int(games.features), float(games.payoff_range)
        design = Design(str(chosen.learner), *shape, chosen.hidden, chosen.plus, chosen.hedge)
        if resume is None:
            name_parts = (chosen.distribution, chosen.learner, chosen.seed)
            run = Run.start(out, command=COMMAND, axis=_AXIS, name_parts=name_parts, config={})
        elif run.checkpoint:
            design = Design(**run.checkpoint.info["design"])
            check_shape(design, games)
        run.config, run.checkpoint_seconds = asdict(chosen), chosen.checkpoint_seconds
        with run, one_thread():
            return _train(run, chosen, games, MetaTrainer(design, chosen.seed), progress)


@contextmanager
def one_thread() -> Iterator[None]:
    """The network is too small to gain from threads, and their number would change the rounding."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def _layered(*layers: dict[str, Any]) -> MetaSettings:
    """A layer that gives either budget replaces both."""
    merged: dict[str, Any] = {}
    for layer in layers:
        if any(key in layer for key in _BUDGETS):
            merged |= dict.fromkeys(_BUDGETS)
        merged |= layer
    return build(MetaSettings, merged)


def _resumed(run: Run, given: dict[str, Any]) -> MetaSettings:
    check_keys(run.config, keys_of(MetaSettings), f"{run.folder}/config.toml")
    stored = _layered(preset(run.config.get("distribution")), run.config)
    chosen = _layered(asdict(stored), given)
    trained = build(MetaSettings, run.checkpoint.config) if run.checkpoint else stored
    for key in set(keys_of(MetaSettings)) - {*_BUDGETS, "checkpoint_seconds"}:
        require(
            getattr(chosen, key) == getattr(trained, key),
            f"A resumed run keeps its {key} of {getattr(trained, key)!r}. Change only the budget.",
        )
    done = run.checkpoint.step if run.checkpoint else 0
    require(
        chosen.updates is None or chosen.updates >= done,
        f"{run.folder} has had {done:,} updates already. --updates is the run's total, so give more.",
    )
    return chosen


def _train(
    run: Run, settings: MetaSettings, distribution: Distribution, trainer: MetaTrainer, progress: bool
) -> dict[str, Any]:
    info: dict[str, Any] = {"design": asdict(trainer.network.design), "seconds": 0.0}
    if run.checkpoint:
        info = dict(run.checkpoint.info)
        trainer.restore(run.checkpoint.state, run.checkpoint.step)

    def spent() -> float:
        by_time = info["seconds"] / (60 * (settings.minutes or np.inf))
        return max(trainer.updates / (settings.updates or np.inf), by_time)

    began = time.monotonic() - info["seconds"]
    with ProgressBar(f"{settings.learner} on {settings.distribution}", enabled=progress) as bar:
        while spent() < 1:
            # The games and the learning rate depend on the update's number alone, so a resume repeats them.
            rng = np.random.default_rng([TRAINING_STREAM, settings.seed, trainer.updates])
            games = distribution.sample(rng, settings.batch)
            learning_rate = settings.learning_rate / (1 + trainer.updates / settings.decay_updates)
            try:
                info["regret"], average = trainer.update(games, settings.horizon, learning_rate)
            except FloatingPointError as error:
                raise run.diverged(str(error), trainer.updates) from None
            info["seconds"] = time.monotonic() - began
            finished = spent() >= 1
            if finished or trainer.updates == 1 or trainer.updates % settings.log_every == 0:
                info["exploitability"] = float(np.mean(games.exploitability(average)))
                row = {
                    "seconds": info["seconds"],
                    "losses/external_regret": info["regret"],
                    "eval/exploitability": info["exploitability"],
                    "charts/learning_rate": learning_rate,
                    "charts/SPS": trainer.updates * settings.batch * settings.horizon / info["seconds"],
                }
                run.log(trainer.updates, row)
            if run.checkpoint_due() or finished:
                run.save(trainer.updates, state=trainer.state(), info=info)
            bar.update(spent(), f"update {trainer.updates:,}, exploitability {info['exploitability']:.3g}")
    return {
        "run": str(run.folder),
        "distribution": settings.distribution,
        "learner": settings.learner,
        "updates": trainer.updates,
        "steps": trainer.updates * settings.batch * settings.horizon,
        **{key: info[key] for key in ("regret", "exploitability", "seconds")},
    }
