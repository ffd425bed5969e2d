import re

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.hparams import metadata

import rpg
from rpg.runs.reporting.progress import ProgressBar

TITLE = "rcfr on goofspiel(num_cards=4,imp_info=True,points_order=descending,returns_type=win_loss)"
NOTE = "12,345,678 episodes, NashConv 0.001234"


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_title_leaves_room_for_the_bar_and_the_figures(terminal, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1") if terminal else monkeypatch.delenv("FORCE_COLOR", raising=False)
    with ProgressBar(TITLE) as bar:
        bar.update(1.0, NOTE)
    last = re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", capsys.readouterr().err).splitlines()[-1]
    assert re.fullmatch(rf"rcfr on goofspi\S*… \[?{'━' if terminal else '#'}{{10}}]? 100% .*{NOTE}", last)
    assert len(last) <= 80


@pytest.mark.parametrize("bot", ["cfr:20", "mccfr:20"])
def test_a_bot_shows_progress_only_if_it_takes_long(bot, monkeypatch, capsys):
    monkeypatch.setattr("rpg.players.solved.effort._SECONDS_PER_CALL", 0)
    for patience, progress, shown in [(1e9, True, False), (1e-9, True, True), (1e-9, False, False)]:
        monkeypatch.setattr("rpg.players.solved.effort._SECONDS_UNSEEN", patience)
        rpg.evaluate(bot, "kuhn_poker", progress=progress)
        assert (f"solving {bot}" in capsys.readouterr().err) == shown


def test_hparams_hold_only_what_the_agent_reads(tmp_path):
    result = rpg.train("kuhn_poker", "neurd", episodes=200, out=tmp_path / "run", progress=False)
    (content,) = EventAccumulator(result["run"]).Reload().PluginTagToContent("hparams").values()
    shown = set(metadata.parse_session_start_info_plugin_data(content).hparams)
    assert {"game", "agent", "seed", "learning_rate", "threshold"} <= shown
    assert {"barrier", "clip", "anticipation"} <= result["settings"].keys() - shown
