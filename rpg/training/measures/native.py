"""A hook that logs NashConv on a native form, where one measurement takes seconds or minutes."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from envs.errors import InputError
from envs.forms.evaluation import Outcome
from envs.sampling.draws import derive_seed
from rpg.evaluation.approximate import LOGGING
from rpg.evaluation.exact import exact_outcome, exact_report, exact_seconds, figures, thinned_nash_conv
from rpg.evaluation.matches import affordable_episodes
from rpg.players.on_forms.strategies import form_for, thinned_strategy
from rpg.players.policy import Policy, UniformPolicy
from rpg.runs.reporting import clock
from rpg.runs.reporting.progress import notify
from rpg.training.hooks import Record
from rpg.training.measures.sampled import log_lower_bound
from rpg.training.planning.config import TrainConfig

SHARE = 0.095  # of the time spent training. With the sampled returns, that is under a tenth of the run

_SAMPLED_SECTIONS = 48
_RESPONDER_STEPS, _RESPONDER_SECONDS = 150_000, 3.0
_SETTLED_UPDATES = 10  # the run's length can be foreseen after so many
_ENOUGH_POINTS = 8  # a curve with fewer exact ones is filled in with cheap ones
_FEWEST_POINTS = 3  # for which a cheap way is preferred to the next
_CHEAP_SHARE, _ALONE_SHARE = 0.25, 0.6  # of the time for measuring: beside exact points, and without them
_BRIEF = 10.0  # seconds


@dataclass
class _Way:
    """A way to measure. Its `seconds` are a guess until it has been timed."""

    measure: Callable[[Record], None]
    seconds: float
    due: float = 0.0  # in progress
    spent: float = 0.0


class NativeEvaluation:
    """The final policy's NashConv: exactly, as often as a tenth of the run allows, and once at the end.

    Where that gives few points, there is also eval/nash_conv_estimate, from a fixed sample of the form's
    sections or from the policy's likely lines, or failing those eval/nash_conv_lower_bound, from briefly
    trained responders.
    """

    def __init__(
        self, policy: Policy, bot: Policy | None, config: TrainConfig, *, announce: bool = False
    ) -> None:
        self._bot, self._config, self._spent = bot, config, 0.0
        self.report: dict[str, Any] = {}  # of the final policy at the end
        self._announces = announce  # whether to say what the end of the run is waiting for
        self._last: tuple[object, Outcome] | None = None
        form, seconds = form_for([policy]), exact_seconds(policy)
        self._exact = _Way(self._measure_exactly, exact_seconds(*filter(None, [policy, bot])))
        self._ways = [self._exact]
        if form.num_sections > 1 and form.sample(_SAMPLED_SECTIONS) is not form:
            self._ways.append(_Way(self._estimate, seconds * _SAMPLED_SECTIONS / form.num_sections))
        elif thinned_strategy(form, policy):
            self._ways.append(_Way(self._estimate, 2 * exact_seconds(UniformPolicy(policy.game))))
            if seconds <= _BRIEF:  # the end will need the form, so it is built now, off the run's clock
                with suppress(InputError):
                    thinned_nash_conv(policy, config.threads)
        if not config.approximate:
            self._ways.append(_Way(self._bound, _RESPONDER_SECONDS))

    def __call__(self, record: Record) -> None:
        if record.progress >= 1:
            self._finish(record)
        elif record.updates >= _SETTLED_UPDATES:
            allowed = SHARE * (record.seconds - self._spent) / record.progress  # over the whole run
            for way, seconds in self._shared_out(allowed):
                # The first point waits a little, since a policy that has learned nothing tells nothing.
                is_due = record.progress >= max(way.due, way.seconds / seconds / 20)
                if is_due and way.seconds <= min(seconds * (1 - record.progress), allowed - self._spent):
                    self._take(way, record)
                    way.due = record.progress + way.seconds / seconds

    def _shared_out(self, allowed: float) -> list[tuple[_Way, float]]:
        """The ways in use, and the seconds that each may take over the whole run."""
        if len(self._ways) < 2 or self._exact.seconds * _ENOUGH_POINTS <= allowed:
            return [(way, allowed) for way in self._ways[:1]]
        exact, *others = self._ways
        fitting = [way for way in others if way.spent or way.seconds * _FEWEST_POINTS <= allowed]
        cheap = fitting[0] if fitting else min(others, key=lambda way: way.seconds)
        for_exact = (1 - _CHEAP_SHARE) * allowed
        if exact.spent or exact.seconds <= 0.9 * for_exact:
            return [(exact, for_exact), (cheap, allowed - for_exact)]
        return [(cheap, _ALONE_SHARE * allowed)]

    def _finish(self, record: Record) -> None:
        """The last measurement may outlast a short run, but not by minutes."""
        seconds, self.report = self._exact.seconds, {}
        if self._config.target is not None or seconds <= _BRIEF + 5 * record.seconds:
            if seconds > _BRIEF:
                self._say(f"Measuring NashConv exactly, which takes roughly {seconds:.0f} s.")
            self._take(self._exact, record)
        else:
            self._say(f"Exact NashConv would take roughly {seconds:.0f} s. `rpg eval` measures it.")
        for way in self._ways:
            if way.measure == self._estimate and way.seconds <= 2 + record.seconds:
                self._take(way, record)

    def _take(self, way: _Way, record: Record) -> None:
        began = clock.now()
        try:
            way.measure(record)
        except InputError as obstacle:  # such as too little memory, which is no reason to lose the run
            if self._config.target is not None:
                raise
            self._say(f"NashConv is not logged. {obstacle}")
            self._ways = [other for other in self._ways if other is not way]
        taken = clock.now() - began
        # The first time also builds the form, which later times need not. So the guess stands until then.
        way.seconds = taken if way.spent else min(taken, way.seconds)
        clock.refund(taken - way.seconds)
        way.spent, self._spent = way.spent + way.seconds, self._spent + way.seconds

    def _measure_exactly(self, record: Record) -> None:
        final, metrics = record.policies["final"], record.metrics
        when = record.updates, getattr(final, "network", None)
        if self._last is None or self._last[0] != when:  # a run may stop just after a measurement
            policies = [*filter(None, [final, self._bot])]
            self._last = when, exact_outcome(policies, threads=self._config.threads)
        outcome = self._last[1]
        self.report = figures(outcome)
        name = next(name for name, policy in record.policies.items() if policy is final)
        metrics[f"eval/nash_conv_{name}"] = metrics["eval/nash_conv"] = self.report["nash_conv"]
        metrics["eval/exploitability"] = self.report["exploitability"]
        if self._bot is not None:
            metrics["eval/return_vs_cfr"] = float(outcome.returns[0, 1].mean())

    def _estimate(self, record: Record) -> None:
        final, threads = record.policies["final"], self._config.threads
        if form_for([final]).can_thin:
            found = thinned_nash_conv(final, threads)
        else:
            found = exact_report(final, threads=threads, sections=_SAMPLED_SECTIONS)["nash_conv"]
        record.metrics["eval/nash_conv_estimate"] = found

    def _bound(self, record: Record) -> None:
        episodes = affordable_episodes(record.policies["final"].game, _RESPONDER_STEPS)
        log_lower_bound(record, episodes, derive_seed(self._config.seed, LOGGING, record.updates))

    def _say(self, message: str) -> None:
        if self._announces:
            notify(message)
