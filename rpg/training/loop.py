"""What a run does between the updates of `fit`: it measures, calls hooks, logs and saves."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from itertools import product

import torch

from agents.neural.agent import Agent
from agents.neural.budget import Counters
from agents.neural.fit import fit
from agents.neural.parts.settling import SettledAverage
from envs.errors import InputError
from envs.game import Game
from envs.inputs.encoding import Encoding
from envs.sampling.batch import Batch, Source
from rpg.players.network import NetworkPolicy
from rpg.runs.checkpoints.format import Checkpoint
from rpg.runs.reporting import clock
from rpg.runs.run import Run
from rpg.runs.settings.values import build
from rpg.training.hooks import Hook, Record, Target
from rpg.training.measures.learning import learning_metrics
from rpg.training.measures.on_tree import TreeEvaluation
from rpg.training.measures.schedule import Measure, Timetable
from rpg.training.planning.config import TrainConfig
from rpg.training.saving import Saver

_SETTLED = "<settled>."  # among the agent's attributes in a checkpoint, where it cannot be one
_SECONDS_PER_SHOWING = 1.0


class Loop:
    def __init__(
        self, game: Game, agent: Agent, sampler: Source, config: TrainConfig, encoding: Encoding
    ) -> None:
        self.agent, self.sampler, self.config = agent, sampler, config
        self.game, self.encoding, self.saver = game, encoding, Saver(agent)
        self.done, self._settled = Counters(), SettledAverage(agent.average)
        self.stopped_by: Hook | None = None
        self._losses: dict[str, float] = {}
        self._batch: Batch | None = None  # the latest

    @property
    def policies(self) -> dict[str, NetworkPolicy]:
        """Read afresh, since an agent may replace a network."""
        networks = self.agent.policies()
        if self.progress < 1 and networks.get("average") is self.agent.average.network:
            networks = {**networks, "average": self._settled.network}
        return {name: NetworkPolicy(self.game, network, self.encoding) for name, network in networks.items()}

    @property
    def progress(self) -> float:
        return self.done.spent(self.config.budget)

    def run(
        self,
        run: Run,
        timetable: Timetable,
        measures: Sequence[Measure],
        hooks: Sequence[Hook],
        outputs: Sequence[Hook],
        show: Hook,
    ) -> Record:
        """`measures` fill in a record, `hooks` may stop the run, and `outputs` store the record.

        `show` also gets the counters between records.
        """
        began, shown, is_set_up = clock.now() - self.done.seconds, self.done.seconds, False
        updates = fit(self.agent, self.sampler, self.config.budget, self.done, self.config.seed)
        for batch, losses in run.unless_diverged(updates, lambda: self.done.steps) if run.has_work else ():
            self._note(batch, losses)
            self.done.seconds = clock.now() - began
            rows = self._rows(timetable, measures, hooks)
            if run.interrupted and self.progress < 1 and self.stopped_by is None:
                self._settled.settle(self.config.seed)
                quick, settled = (
                    [TreeEvaluation(1)] if self.game.has_tree else [],
                    self._record(self.progress),
                )
                if marked := rows.get(self.done.steps):
                    settled = replace(marked, policies=settled.policies)
                rows[self.done.steps] = self._measured(settled, quick)
            for record, output in product(rows.values(), (*outputs, show)):
                output(record)
            if self.stopped_by is not None:
                break
            if self.progress < 1 and self.done.seconds > shown + _SECONDS_PER_SHOWING:
                shown = self.done.seconds
                show(self._record(self.progress))
            if run.checkpoint_due():
                self._save(run)
            if rows and not is_set_up:  # what the hooks and outputs take to set themselves up is not training
                began, is_set_up = clock.now() - self.done.seconds, True

        record = self._last_record(measures)
        for hook in (*hooks, *outputs, show):
            hook(record)
        if run.has_work or run.checkpoint is None:
            self._save(run)
        return record

    def _rows(
        self, timetable: Timetable, measures: Sequence[Measure], hooks: Sequence[Hook]
    ) -> dict[int, Record]:
        """What the latest update adds to the log, by its steps."""
        rows: dict[int, Record] = {}
        for point in timetable.since_last(self.done):
            record = self._record(point.progress)
            self._measured(record, [measure for measure in measures if measure.is_due(record, point)])
            if stoppers := [hook for hook in hooks if _says_stop(hook(record))]:
                self.stopped_by = stoppers[0]
                break
            row = replace(record, **point.label)  # type: ignore[arg-type]
            rows |= {row.steps: row} if point.is_row else {}
        return rows

    def _measured(self, record: Record, measures: Iterable[Measure]) -> Record:
        record.metrics.update(self._losses | learning_metrics(self.agent, self._batch))
        for measure in measures:
            measure.take(record)
        return record

    def _last_record(self, measures: Sequence[Measure]) -> Record:
        """A run that stops early settles its average first, unless that loses the target that it had met."""
        before = self._settled.network
        if self.stopped_by is not None:
            self._settled.settle(self.config.seed)
        record = self._record(1.0)
        self._measured(record, due := [measure for measure in measures if measure.is_due_at_end(record)])
        if isinstance(self.stopped_by, Target) and not self.stopped_by(record):
            self._settled.network = before
            record = self._measured(self._record(1.0), due)
        return record

    def _note(self, batch: Batch, losses: dict[str, float]) -> None:
        self._settled.follow()
        self._batch = batch
        self._losses |= {f"losses/{name}": float(value) for name, value in losses.items()}
        self.saver.observe(batch)
        if self.agent.updates == 1:  # some networks take their final form only now
            self.saver.rehearse(self.policies)

    def _record(self, progress: float) -> Record:
        agent, done, policies = self.agent, self.done, self.policies
        policies["final"] = policies[agent.settings.final]
        totals = {"SPS": round(done.steps / done.seconds), "episodes": done.episodes, "steps": done.steps}
        metrics: dict[str, float] = {f"charts/{key}": x for key, x in totals.items()}
        return Record(agent.updates, done.episodes, done.steps, done.seconds, progress, policies, metrics)

    def _save(self, run: Run) -> None:
        tensors = self.agent.state_dict()
        if self.progress < 1:
            tensors |= self._settled.network.state_dict(prefix=_SETTLED)
        state = {name: tensor.cpu().numpy() for name, tensor in tensors.items()} | self.sampler.state()
        state |= self.saver.probes(self.policies[self.agent.settings.final])
        final = self.agent.settings.final
        run.save(
            self.done.steps,
            state=state,
            info=asdict(self.done),
            policies=self.saver.pack(self.policies),
            final=final,
        )

    def restore(self, checkpoint: Checkpoint) -> None:
        state = {name: torch.tensor(x) for name, x in checkpoint.state.items()}
        self.agent.require_same_attributes(state)
        try:
            self.agent.load_state_dict(state)
            self._settled = SettledAverage(self.agent.average)
            if saved := {
                key.removeprefix(_SETTLED): x for key, x in state.items() if key.startswith(_SETTLED)
            }:
                self._settled.network.load_state_dict(saved)
            self.sampler.restore(checkpoint.state)
        except (KeyError, RuntimeError, ValueError) as error:
            cause = str(error).strip().splitlines()[-1].strip()[:200]
            cause = f"{cause} is missing" if isinstance(error, KeyError) else cause
            raise InputError(
                f"The checkpoint does not fit this agent and config.toml: {cause}\nUndo any change to either."
            ) from None
        self.saver.require_same_code(checkpoint.state)
        self.done = Counters(**checkpoint.info)
        self.done.change_budget(build(TrainConfig, checkpoint.config).budget, self.config.budget)


def _says_stop(answer: object) -> bool:
    """A hook that ends in `file.write(...)` returns a count, and means nothing by it."""
    return getattr(answer, "ndim", 0) == 0 and bool(answer == True)  # noqa: E712 (NumPy's True is another)
