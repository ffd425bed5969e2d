import csv
import random
import re

import numpy as np
import pyspiel
import pytest

from envs.errors import InputError
from envs.game import load_game
from envs.tree import exact
from rpg.players.storage.policy_csv import encode_policy, read_policy

# Kuhn's equilibrium in which the first player bluffs with a third of the jacks.
BETS = [
    {"0": 1 / 3, "1": 0, "2": 1, "0pb": 0, "1pb": 2 / 3, "2pb": 1},
    {"0p": 1 / 3, "1p": 0, "2p": 1, "0b": 0, "1b": 1 / 3, "2b": 1},
]
HEADER = "player,infostate,action,probability\n"


def kuhn_table(number="{:.10g}".format):
    return HEADER + "".join(
        f"{player},{name},0,{number(1 - bet)}\n{player},{name},1,{number(bet)}\n"
        for player, bets in enumerate(BETS)
        for name, bet in bets.items()
    )


CLEAN = kuhn_table()


@pytest.fixture(scope="module")
def kuhn():
    return load_game("kuhn_poker")


@pytest.fixture
def read(tmp_path, kuhn):
    def save_and_read(contents, game=kuhn):
        (tmp_path / "p.csv").write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return read_policy(tmp_path / "p.csv", game)

    return save_and_read


@pytest.fixture
def written(tmp_path):
    """Writes a random policy, checks that it reads back exactly, and returns it with the file's rows."""

    def write(game):
        strategy = game.tree.normalize(np.random.default_rng(0).random(game.tree.num_sequences) ** 20)
        (tmp_path / "w.csv").write_bytes(encode_policy(game, strategy))
        assert np.array_equal(read_policy(tmp_path / "w.csv", game), strategy)
        with open(tmp_path / "w.csv", newline="", encoding="utf-8") as file:
            return strategy, list(csv.DictReader(file))

    return write


@pytest.mark.parametrize(
    "name", ["kuhn_poker(players=3)", "leduc_poker", "goofspiel(num_cards=3,imp_info=True)", "matrix_pd"]
)
def test_an_export_round_trips_and_openspiel_agrees(written, name):
    game = load_game(name)
    strategy, rows = written(game)
    table = {}
    for row in rows:
        table.setdefault(row["infostate"], []).append((int(row["action"]), float(row["probability"])))
    assert pyspiel.nash_conv(game.spiel, table) == pytest.approx(
        exact.nash_conv(game.tree, strategy), abs=1e-9
    )


def test_formulas_stay_text(written, tmp_path):
    labels = ["=1+1", "'=1+1", "@SUM(A1)", "+2", "-A1", "-3", "'plain", "a,b"]
    actions = " ".join(f'"{label}"' for label in labels)
    (tmp_path / "g.efg").write_text(f'EFG 2 R "" {{ "" "" }} p "" 1 1 "" {{ {actions} }} 0' + ' t "" 0' * 8)
    _, rows = written(load_game(tmp_path / "g.efg"))
    expected = ["'=1+1", "''=1+1", "'@SUM(A1)", "'+2", "'-A1", "-3", "'plain", "a,b"]
    assert [row["action_name"] for row in rows] == expected


def test_awkward_infostates_round_trip(written, read):
    from envs.files.explicit import LEAF, ExplicitTree, InformationSet, ids_by_place
    from envs.files.explicit_game import ExplicitGame

    names = ["=a", "'=a", "''=a", " =a", "\tb", "", " ", "01", "1", "a\n\nb ", 'q"', "#", "x\r\ny"]
    sets = [InformationSet(0, name, ("stop", "go")) for name in names]
    nodes = [sets[0], *(node for after in [*sets[1:], LEAF] for node in (LEAF, after))]
    first_child, parent = (
        [n + 1 for n in range(len(nodes))],
        [max(n - 1, 0) // 2 * 2 for n in range(len(nodes))],
    )
    tree = ExplicitTree(nodes, first_child, parent, np.zeros((len(nodes), 2)), ids_by_place(sets), len(sets))
    game = load_game(ExplicitGame("awkward", tree))
    _, rows = written(game)
    assert not any(re.match(r"\s*=|\t", row["infostate"]) for row in rows)
    with pytest.raises(InputError, match=r"'001' may be '01' or '1'"):
        read(HEADER + "0,001,0,1\n", game)


def reordered(text):
    return "".join(",".join(line.split(",")[::-1]) + "\n" for line in text.splitlines())


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows-1252 title": ("Stratégie, joueurs 0 et 1\n\n" + CLEAN).encode("cp1252"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"0\.(\d+)", r'"0,\1"', CLEAN),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "header case": CLEAN.replace(HEADER, "Player,Info State,ACTION,Probability\n"),
    "column order": reordered(CLEAN),
    "row order": HEADER + "\n".join(CLEAN.splitlines()[:0:-1]),
    "index column": "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    "padded": CLEAN.replace(",", " , "),
    "floats": re.sub(r"\b(?<!\.)(\d)(?=,)", r"\1.0", CLEAN),
    "zeros left out": re.sub(r".*,0\n", "", CLEAN),
    "illegal zeros": CLEAN + "0,0,7,0\n",
    "solver noise": CLEAN.replace(",0\n", ",-1e-17\n"),
    "joined": CLEAN.replace("1,0p,0", HEADER + "1,0p,0"),
    "notes": CLEAN + "\n# solved by hand, 2024\nChecked\n",
    "fractions": CLEAN.replace("0.6666666667", "2/3").replace("0.3333333333", "1/3"),
    "percentages": kuhn_table("{:.8%}".format),
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_give_the_equilibrium(read, kuhn, form):
    strategy = read(SAVED[form])
    assert exact.nash_conv(kuhn.tree, strategy) == pytest.approx(0, abs=1e-9)
    assert exact.values(kuhn.tree, strategy)[0] == pytest.approx(-1 / 18)


@pytest.mark.parametrize("places", [2, 3, 6])
def test_rounded_probabilities_are_rescaled(read, written, places):
    game = load_game("leduc_poker")
    strategy, rows = written(game)
    cells = (
        '{player},"{infostate}",{action},'.format(**row) + f"{float(row['probability']):.{places}f}"
        for row in rows
    )
    rounded = read(HEADER + "\n".join(cells), game)
    assert rounded == pytest.approx(strategy, abs=2 * 0.1**places)
    assert game.tree.to_rows(rounded).sum(axis=1) == pytest.approx(1, abs=1e-12)


def test_ties_pass_only_in_a_file_that_was_rounded(read):
    def tied(text):
        return re.sub(r"0,1,0,.*\n0,1,1,.*", "0,1,0,0.88\n0,1,1,0.13", text)

    assert 0.13 / 1.01 in read(tied(kuhn_table("{:.2f}".format)))
    with pytest.raises(InputError, match=r"sum to 1\.01"):
        read(tied(CLEAN))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.partition("1,0p,")[0], "covers only player 0"),
        (re.sub(r"0,2pb.*\n", "", CLEAN), "leaves out 1 of the 12 infostates .* '2pb'"),
        (CLEAN.replace("0,1,0,1\n", "0,1,0,0.9\n"), "line 4: .* '1' sum to 0.9, not 1"),
        (CLEAN.replace("0,1,0,1\n0,1,1,0", "0,1,0,1.5\n0,1,1,-0.5"), "line 5: '-0.5' is not a probability"),
        (CLEAN.replace("0,1,0,1\n", "0,1,0,nan\n"), "line 4: 'nan'"),
        (CLEAN.replace("0,1,0,1\n", "0,1,2,1\n"), "line 4: action 2 is not legal"),
        (CLEAN.replace("0,1,0,1\n", "0,1,Pass,1\n"), "line 4: the action is 'Pass'"),
        (CLEAN.replace("0,1,0,1\n", "0,1,0\n"), "line 4: the row has 3 of 4 cells"),
        (CLEAN + "0,1,0,0.5\n", "line 26: .* already has another probability"),
        (CLEAN + "0,3,0,1\n", "line 26: the policy does not fit kuhn_poker"),
        (CLEAN + "2,0p,0,1\n", "no player 2"),
        (CLEAN.replace("\n1,", "\n2,").replace("\n0,", "\n1,"), "line 2: .* Players count from 0"),
        (CLEAN.replace(".", ","), "line 2: the row has more cells"),
        (CLEAN.replace("probability", "p"), "no column named 'probability'"),
        (CLEAN.removeprefix(HEADER), "no header"),
        (HEADER, "no rows"),
    ],
)
def test_faults_are_refused_by_name(read, text, words):
    with pytest.raises(InputError, match=rf"p\.csv.*{words}"):
        read(text)


def test_damaged_files_give_a_policy_or_a_clear_error(read, kuhn):
    rng, loaded, refused = random.Random(0), 0, 0
    for _ in range(600):
        start = rng.randrange(len(CLEAN))
        junk = rng.choice([*',;"\n\t-.019 #', "", "1e999", "1/0", "²", "9" * 30, HEADER])
        try:
            strategy = read(CLEAN[:start] + junk + CLEAN[start + rng.choice([0, 1, 9]) :])
        except InputError as error:
            assert "p.csv" in str(error) and "\n" not in str(error)
            refused += 1
        else:
            assert strategy.min() >= 0 and kuhn.tree.to_rows(strategy).sum(axis=1) == pytest.approx(1)
            loaded += 1
    assert loaded > 10 and refused > 10
