import pytest

import rpg
from rpg.runs.reporting.shared_names import distinct_names, shared_name


@pytest.mark.parametrize(
    ("name", "shared"),
    [
        ("/home/ann/my games (old), a=b/bluff.py:Bluff", "bluff.py:Bluff"),
        (r"C:\Users\ann\bluff.py:Bluff", "bluff.py:Bluff"),
        ("/home/ann/runs/first/", "first"),
        (
            "bargaining(instances_file=/home/a (b)/x.txt,max_turns=4)",
            "bargaining(instances_file=x.txt,max_turns=4)",
        ),
        ("misere(game=efg_game(filename=~/a/x.efg))", "misere(game=efg_game(filename=x.efg))"),
        ('["/home/ann/run", "cfr:5"]', '["run", "cfr:5"]'),
        ("chess(fen=8/8/k7)", "chess(fen=8/8/k7)"),
    ],
)
def test_only_the_folders_of_absolute_paths_go(name, shared):
    assert shared_name(name) == shared


def test_names_stay_apart():
    assert list(distinct_names(["/a/run", "/b/run", "/a/run"]).values()) == ["run", "run (2)"]


def test_nothing_that_is_shared_shows_a_folder(tmp_path):
    folder = tmp_path / "private"
    folder.mkdir()
    (folder / "mine.py").write_text(
        "import pyspiel\ndef game(): return pyspiel.load_game('kuhn_poker')\ndef opponent(state): return 0\n"
    )
    game, opponent, run = f"{folder}/mine.py:game", f"{folder}/mine.py:opponent", folder / "run"
    rpg.train(game, episodes=20, batch_episodes=20, out=run, progress=False)
    rpg.view(run, game=game, against=opponent, out=tmp_path / "out.html", progress=False)
    for kind in ("onnx", "csv"):
        rpg.export(run, game=game, format=kind, out=tmp_path / f"out.{kind}")
    shared = {path.suffix: path.read_bytes() for path in tmp_path.glob("out.*")}
    assert len(shared) == 3 and not any(tmp_path.name.encode() in data for data in shared.values())
    assert b"mine.py:game" in shared[".html"] and b"mine.py:game" in shared[".onnx"]


def test_a_plot_tells_namesakes_apart_without_their_folders(tmp_path):
    for place in "ab":
        rpg.export("uniform", game="kuhn_poker", format="csv", out=tmp_path / place / "foe.csv")
        settings = {"opponent": tmp_path / place / "foe.csv", "episodes": 20, "batch_episodes": 20}
        rpg.train("kuhn_poker", out=tmp_path / "runs" / place, progress=False, **settings)
    labels = [curve["label"] for curve in rpg.plot(tmp_path / "runs", out=tmp_path / "p.svg")["curves"]]
    assert labels == ["rpg (opponent=foe.csv)", "rpg (opponent=foe.csv (2))"]
