"""Names with a colon: files, bots and references to code."""

from pathlib import Path

import pytest

import rpg
from envs.catalog.code.references import is_reference
from envs.errors import InputError

GAMES = {
    "poker:v2.csv": "2,-1\n-1,1\n",
    "poker:v2.nfg": 'NFG 1 R "" { "A" "B" } { 2 2 }\n2 -2 -1 1 -1 1 1 -1',
}


@pytest.mark.parametrize("name", GAMES)
def test_files_and_runs_may_have_a_colon(cli, name):
    Path(name).write_text(GAMES[name])
    Path("solve:v2.toml").write_text(f'game = "{name}"\nsolver = "cfr+"\niterations = 500\n')
    cli("solve", "--config", "solve:v2.toml", "--out", "run:first")
    cli("export", "run:first", "--format", "csv", "--out", "cfr:best.csv")
    assert cli("eval", "cfr:best.csv", "--game", name, "--json").json["values"][0] == pytest.approx(
        0.2, abs=1e-3
    )
    Path(name).unlink()
    cli("solve", "--resume", "run:first", "--iterations", 600)
    assert cli("eval", "run:first", "--json").json["values"][0] == pytest.approx(0.2, abs=1e-3)


def test_a_missing_file_with_a_colon_is_called_missing():
    with pytest.raises(InputError, match="There is no file poker:v2"):
        rpg.load_game("poker:v2.game")
    with pytest.raises(InputError, match="does not exist"):
        rpg.load_policy("best:v2.csv", "kuhn_poker")


def test_an_attribute_may_be_called_game():
    assert is_reference("rpg:Holder.game") and is_reference("mine.py:Holder.game")


@pytest.mark.parametrize("count", ["2e1", "2_0", "20.0", "0.2E2"])
def test_a_bots_count_is_written_as_in_a_flag(count):
    written, plain = (rpg.load_policy(f"cfr+:{each}", "kuhn_poker") for each in (count, 20))
    assert written.strategy().tolist() == plain.strategy().tolist()


@pytest.mark.parametrize("count", ["2.5", "1e-3", "1e99", "nan", "0"])
def test_a_bots_count_is_whole(count):
    with pytest.raises(InputError, match="whole number"):
        rpg.load_policy(f"cfr+:{count}", "kuhn_poker")
