"""One-off costs are not charged to a run, and its bar never passes an old figure off as the latest."""

import threading
from fractions import Fraction
from types import SimpleNamespace

import pytest
from numba import njit
from numba.core.compiler_lock import global_compiler_lock

import rpg
from rpg.runs.reporting import clock
from rpg.training.hooks import Record, show_on
from rpg.training.measures.schedule import Measure, Point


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


@pytest.mark.parametrize(("slow_call", "compiles"), [(1, False), (1, True), (3, True)])
def test_under_minutes_a_measure_keeps_to_its_share_and_a_one_off_cost_takes_no_point(
    slow_call, compiles, wall
):
    def run(one_off):
        calls, began = [], clock.now()

        class Dear(Measure):
            def measure(self, record):
                calls.append(clock.now() - began)
                wall.seconds += 0.25
                if len(calls) == slow_call:
                    with global_compiler_lock if compiles else threading.Lock():
                        wall.seconds += one_off

        measure = Dear(100)
        for k in range(1, 101):
            wall.seconds += 1
            record = Record(10 * k, 0, 0, clock.now() - began, k / 100, {}, {})
            if measure.is_due(record, Point({}, k / 100, (Fraction(k - 1, 100), Fraction(k, 100)))):
                measure.take(record)
        return calls

    warm = run(0)
    assert 12 < len(warm) < 20 and run(64) == warm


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
