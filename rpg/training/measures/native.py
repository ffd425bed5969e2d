"""NashConv on a native form, where one measurement takes seconds or minutes."""

from abc import abstractmethod
from contextlib import suppress

from envs.errors import InputError
from envs.forms.evaluation import Outcome
from envs.sampling.draws import derive_seed
from rpg.evaluation.approximate import LOGGING
from rpg.evaluation.exact import (
    exact_outcome,
    exact_report,
    exact_seconds,
    figures,
    may_follow,
    thinned_nash_conv,
)
from rpg.evaluation.matches import affordable_episodes
from rpg.players.on_forms.strategies import form_for, thinned_strategy
from rpg.players.policy import Policy, UniformPolicy
from rpg.runs.reporting.progress import notify
from rpg.training.hooks import Record
from rpg.training.measures.sampled import log_lower_bound
from rpg.training.measures.schedule import Measure, Timetable
from rpg.training.planning.config import TrainConfig

_SAMPLED_SECTIONS = 48
_RESPONDER_STEPS, _RESPONDER_SECONDS = 150_000, 3.0
_ENOUGH_POINTS = 8  # a curve with fewer exact ones is drawn from cheap ones
_BRIEF = 10.0  # seconds


def native_measures(
    policy: Policy, bot: Policy | None, config: TrainConfig, timetable: Timetable, *, announce: bool = False
) -> list[Measure]:
    """The exact figure, and where that has few points an estimate, or failing that a lower bound."""
    exact = _Exact(exact_seconds(*filter(None, [policy, bot])), config, timetable, announce)
    exact.bot, form, seconds = bot, form_for([policy]), exact_seconds(policy)
    cheap: list[Measure] = []
    if form.num_sections > 1 and form.sample(_SAMPLED_SECTIONS) is not form:
        cheap = [_Estimate(seconds * _SAMPLED_SECTIONS / form.num_sections, config, timetable, announce)]
    elif thinned_strategy(form, policy):
        cheap = [_Estimate(2 * exact_seconds(UniformPolicy(policy.game)), config, timetable, announce)]
        if seconds <= _BRIEF:  # the end will need the form, so it is built now, off the run's clock
            with suppress(InputError):
                thinned_nash_conv(policy, config.threads)
    elif exact.points < _ENOUGH_POINTS and not config.approximate:
        cheap = [_Bound(_RESPONDER_SECONDS, config, timetable, announce)]
    if not exact.can_follow(timetable.seconds):
        exact.points = 0
    elif exact.points >= _ENOUGH_POINTS or config.eval_every:
        for each in cheap:
            each.points = 0
    elif cheap and config.target is None:
        exact.points = 0
    return [exact, *cheap]


class _OnForm(Measure):
    share = 0.07  # with the sampled returns, that is about a tenth of the run

    def __init__(self, seconds: float, config: TrainConfig, timetable: Timetable, announce: bool) -> None:
        super().__init__(timetable.points_of(seconds, self.share))
        self.first_seconds, self._config, self._timetable = seconds, config, timetable
        self._announces, self._has_failed = announce, False

    @abstractmethod
    def find(self, record: Record) -> None: ...

    def measure(self, record: Record) -> None:
        try:
            if not self._has_failed:
                self.find(record)
        except InputError as obstacle:  # such as too little memory, which is no reason to lose the run
            if self._config.target is not None:
                raise
            self._say(f"NashConv is not logged. {obstacle}")
            self._has_failed = True

    def _say(self, message: str) -> None:
        if self._announces:
            notify(message)


class _Exact(_OnForm):
    bot: Policy | None = None  # the same pass gives the return against it
    _last: tuple[object, Outcome] | None = None

    def can_follow(self, seconds: float) -> bool:
        return self._config.target is not None or may_follow(self.first_seconds, seconds)

    def is_due_at_end(self, record: Record) -> bool:
        seconds, self.report = self.first_seconds, {}
        if not (is_due := self.can_follow(self._timetable.seconds_at(record))):
            self._say(f"Exact NashConv would take roughly {seconds:.0f} s. `rpg eval` measures it.")
        elif seconds > _BRIEF:
            self._say(f"Measuring NashConv exactly, which takes roughly {seconds:.0f} s.")
        return is_due

    def find(self, record: Record) -> None:
        final, metrics = record.policies["final"], record.metrics
        when = record.updates, getattr(final, "network", None)
        if self._last is None or self._last[0] != when:  # a run may stop just after a measurement
            policies = [*filter(None, [final, self.bot])]
            self._last = when, exact_outcome(policies, threads=self._config.threads)
        outcome = self._last[1]
        self.report = figures(outcome)
        name = next(name for name, policy in record.policies.items() if policy is final)
        metrics[f"eval/nash_conv_{name}"] = metrics["eval/nash_conv"] = self.report["nash_conv"]
        metrics["eval/exploitability"] = self.report["exploitability"]
        if self.bot is not None:
            metrics["eval/return_vs_cfr"] = float(outcome.returns[0, 1].mean())


class _Estimate(_OnForm):
    """From a fixed sample of the form's sections, or from the policy's likely lines."""

    def is_due_at_end(self, record: Record) -> bool:
        return self.first_seconds <= 2 + self._timetable.seconds_at(record)

    def find(self, record: Record) -> None:
        final, threads = record.policies["final"], self._config.threads
        if form_for([final]).can_thin:
            found = thinned_nash_conv(final, threads)
        else:
            found = exact_report(final, threads=threads, sections=_SAMPLED_SECTIONS)["nash_conv"]
        record.metrics["eval/nash_conv_estimate"] = found


class _Bound(_OnForm):
    def is_due_at_end(self, record: Record) -> bool:
        return self.points > 1

    def find(self, record: Record) -> None:
        episodes = affordable_episodes(record.policies["final"].game, _RESPONDER_STEPS)
        log_lower_bound(record, episodes, derive_seed(self._config.seed, LOGGING, record.updates))
