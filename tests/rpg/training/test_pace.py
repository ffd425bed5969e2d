"""One-off costs are not charged to a run, and its bar never passes an old figure off as the latest."""

import threading
from types import SimpleNamespace

import pytest
from numba import njit
from numba.core.compiler_lock import global_compiler_lock

import rpg
from rpg.players.policy import UniformPolicy
from rpg.runs.reporting import clock
from rpg.training.hooks import Record, show_on
from rpg.training.measures import native as native_evaluation
from rpg.training.measures import on_tree
from rpg.training.planning.config import TrainConfig


@pytest.fixture
def wall(monkeypatch):
    """A clock that moves only when a test adds to `seconds`."""
    fake = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: fake.seconds))
    monkeypatch.setattr(clock._LEFT_OUT, "seconds", 0.0)
    return fake


def test_the_clock_leaves_out_compiling(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: next(ticks)))
    monkeypatch.setattr(clock._LEFT_OUT, "seconds", 0.0)
    njit(lambda: 1)()
    assert clock._LEFT_OUT.seconds > 0


def test_one_threads_costs_do_not_stop_anothers_clock(wall):
    def compile_slowly():
        with global_compiler_lock, global_compiler_lock:
            wall.seconds += 30

    compile_slowly()
    assert clock.now() == 0
    other = threading.Thread(target=compile_slowly)
    other.start(), other.join()
    assert clock.now() == 30


@pytest.mark.parametrize("is_native", [False, True])
@pytest.mark.parametrize(("slow_call", "compiles"), [(1, False), (1, True), (3, True)])
def test_a_one_off_cost_takes_no_point_from_the_curve_and_no_time_from_the_run(
    is_native, slow_call, compiles, wall, monkeypatch
):
    policy = UniformPolicy(rpg.load_game("liars_dice(dice_sides=2)", max_nodes=1 if is_native else 10**6))
    module, name = (native_evaluation, "exact_outcome") if is_native else (on_tree, "exact_report")
    found = getattr(module, name)([policy] if is_native else policy)
    monkeypatch.setattr(native_evaluation, "exact_seconds", lambda *_: 0.25)

    def run(one_off):
        calls, began = [], clock.now()

        def measure(*_, **__):
            calls.append(clock.now() - began)
            wall.seconds += 0.25
            if len(calls) == slow_call:
                with global_compiler_lock if compiles else threading.Lock():
                    wall.seconds += one_off
            return found

        monkeypatch.setattr(module, name, measure)
        native = is_native and native_evaluation.NativeEvaluation(policy, None, TrainConfig(approximate=1))
        hook = native or on_tree.TreeEvaluation()
        for k in range(1, 101):
            wall.seconds += 1
            hook(Record(10 * k, 0, 0, clock.now() - began, k / 100, {"ema": policy, "final": policy}, {}))
        return calls

    warm = run(0)
    assert len(warm) > 12 and run(64) == warm


@pytest.mark.parametrize("game", ["kuhn_poker", "connect_four"])
def test_a_budget_of_minutes_buys_the_same_run_whatever_the_one_off_costs(game, wall, tmp_path):
    def run(one_off):
        records = []

        class Slow(rpg.Agent):
            def learn(self, batch):
                with global_compiler_lock:
                    wall.seconds += one_off * (self.updates in (1, 5))
                wall.seconds += 5
                return {}

        def hook(record):
            wall.seconds += 0 if records else one_off
            records.append((record.updates, record.seconds, sorted(record.metrics)))

        small = {"batch_episodes": 20, "hidden": [4], "against": "none", "progress": False}
        rpg.train(game, Slow, minutes=1, hooks=[hook], out=tmp_path / str(one_off), **small)
        return records

    warm = run(0)
    assert warm[-1][:2] == (12, 60) and run(64) == warm


def test_the_bar_dates_an_old_figure_and_does_not_end_on_one():
    def shown(*points):
        notes = []
        show = show_on(SimpleNamespace(update=lambda _, note: notes.append(note.removeprefix("9 episodes"))))
        for progress, metrics in points:
            show(Record(1, 9, 9, 1.0, progress, {}, metrics))
        return notes

    early = (0.1, {"eval/nash_conv_estimate": 30.1})
    assert shown(early, (0.11, {}), (0.9, {}), (1.0, {})) == [
        *[", NashConv about 30.1"] * 2,
        ", NashConv about 30.1 at 10%",
        "",
    ]
    assert shown(early, (1.0, {"eval/nash_conv": 7.3, "eval/nash_conv_estimate": 8}))[1] == ", NashConv 7.3"
