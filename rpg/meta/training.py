"""`rpg.meta_train`: train NOA or NPRM on a distribution of games, in a run folder."""

from dataclasses import asdict
from typing import Any

import numpy as np

from agents.meta.network import Design
from agents.meta.training import MetaTrainer
from agents.torch_state import own_threads, seeded
from envs.distributions.distribution import Distribution
from envs.forms.memory import require_memory
from envs.storage import PathLike
from rpg.meta.loading import COMMAND, check_shape
from rpg.meta.settings import CUSTOM, RIVERS, MetaSettings, find_distribution, preset
from rpg.runs.command import Command
from rpg.runs.launch import Launch
from rpg.runs.machine import require_time
from rpg.runs.reporting import clock
from rpg.runs.reporting.progress import ProgressBar
from rpg.runs.run import Run
from rpg.runs.settings.values import build

TRAINING_STREAM = 0  # evaluation draws its games from another, so they are unseen whatever the seeds
_META_TRAIN = Command(
    COMMAND,
    "updates",
    (MetaSettings,),
    other_keys=(),
    budgets=("updates", "minutes"),
    spellings={"distribution": lambda given: given if isinstance(given, str) else CUSTOM},
)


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
    flags = {"distribution": distribution, "learner": learner, **settings}
    with Launch(_META_TRAIN, flags, config=config, out=out, resume=resume) as launch:
        values, saved = launch.values, launch.checkpoint
        if not resume and launch.flags.keys() & set(_META_TRAIN.budgets):  # it replaces both of the file's
            values = values | {key: launch.flags.get(key) for key in _META_TRAIN.budgets}
        tuned = {} if saved else preset(values.get("distribution"))
        if "minutes" in values:
            tuned.pop("updates", None)
        chosen = build(MetaSettings, tuned, values)
        games = find_distribution(launch.source("distribution"), chosen, training=True)
        shape = int(games.actions), int(games.features), float(games.payoff_range)
        design = Design(
            str(chosen.learner), *shape, chosen.hidden, chosen.plus, chosen.hedge, chosen.prediction_bound
        )
        if saved:
            design = Design(**saved.info["design"])
            check_shape(design, games)
        _require_room(chosen)
        if not saved:
            _require_time(chosen)
        name_parts = (chosen.distribution, chosen.learner, chosen.seed)
        with (
            launch.run(asdict(chosen), name_parts=name_parts, game=None) as run,
            own_threads(),
            seeded(chosen.seed),
        ):
            return _train(run, chosen, games, MetaTrainer(design, chosen.seed), progress)


def _require_room(settings: MetaSettings) -> None:
    """Nine copies of the LSTM's 12h² weights, and 12h activations at every step of every game."""
    hidden, steps = settings.hidden, settings.horizon * settings.batch
    size = 4 * (9 * 12 * hidden**2 + 12 * hidden * steps)
    require_memory(size, "This learner", "Lower --hidden, --horizon or --batch.")


def _require_time(settings: MetaSettings) -> None:
    """Low estimates, in seconds, of a step's overhead, of the LSTM's products and of a river's CFR+."""
    each, flags = 1e-9 * settings.hidden**2, "--horizon, --batch or --hidden"
    if settings.distribution in RIVERS:
        each, flags = (
            each + 5e-7 * settings.train_iterations * settings.train_hands,
            f"--train-iterations, {flags}",
        )
    require_time(settings.horizon * (3e-4 + settings.batch * each), settings.minutes, f"Lower {flags}.")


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

    began = clock.now() - info["seconds"]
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
            info["seconds"] = clock.now() - began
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
        **run.identity,
    }
