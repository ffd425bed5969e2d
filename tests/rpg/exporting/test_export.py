from pathlib import Path

import numpy as np
import pytest

from rpg.players.loading import load_policy

KUHN = ("--game", "kuhn_poker")


def test_a_bot_exports_and_loads_again(cli):
    result = cli("export", "cfr:100", *KUHN, "--format", "csv", "--out", "new/p.csv", "--json").json
    assert result == {"out": "new/p.csv", "format": "csv", "game": "kuhn_poker", "infostates": 12, "rows": 24}
    assert (
        Path("new/p.csv").read_text().startswith('player,infostate,action,probability,action_name\n0,"0",0,')
    )
    exported, bot = (load_policy(source, "kuhn_poker").strategy() for source in ("new/p.csv", "cfr:100"))
    assert np.array_equal(exported, bot)


def test_nothing_is_overwritten_unasked(cli):
    to_file = (*KUHN, "--format", "csv", "--out", "p.csv")
    assert cli("export", "uniform", *to_file).code == 0
    uniform = Path("p.csv").read_bytes()
    assert cli("export", "uniform", *to_file).code == 0
    assert cli("export", "cfr:10", *to_file).refused("already exists", "--overwrite")
    assert Path("p.csv").read_bytes() == uniform
    assert cli("export", "cfr:10", *to_file, "--overwrite").code == 0
    assert Path("p.csv").read_bytes() != uniform


@pytest.mark.parametrize(
    ("args", "words"),
    [
        ((*KUHN, "--format", "onnx", "--out", "p.onnx"), "--format csv"),
        ((*KUHN, "--format", "xml", "--out", "p.xml"), "xml"),
        ((*KUHN, "--format", "csv", "--out", "."), "not a file"),
        ((*KUHN, "--format", "csv", "--out", "folder/"), "not a file"),
        ((*KUHN, "--format", "csv", "--out", "x" * 300), "Cannot write"),
        (("--format", "csv", "--out", "p.csv"), "--game"),
        (("--game", "chess", "--format", "csv", "--out", "p.csv"), "too large"),
    ],
)
def test_bad_input_writes_nothing(cli, args, words):
    assert cli("export", "uniform", *args).refused(words)
    assert not list(Path().iterdir())
