import numpy as np
import pytest

from envs.files import layout
from envs.tree import exact

PAYOFFS = [[2, -1.5, 0], [-1, 1250.25, 3]]
CLEAN = ",left,café,right\nup,2,-1.5,0\ndown,-1,1250.25,3\n"
BARE = "2,-1.5,0\n-1,1250.25,3\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def matrix(game):
    rows = [game.spiel.new_initial_state().child(a) for a in game.spiel.new_initial_state().legal_actions()]
    return [[row.child(column).returns()[0] for column in row.legal_actions()] for row in rows]


def test_the_row_player_gets_the_payoffs_and_the_other_pays_them(load):
    tree = load("g.csv", ",a,b\nx,4,-1\ny,-2,3\n").tree
    equilibrium = np.array([1, 1, 0.5, 0.5, 0.4, 0.6])
    assert exact.nash_conv(tree, equilibrium) == pytest.approx(0, abs=1e-12)
    assert exact.values(tree, equilibrium) == pytest.approx([1, -1])


SAVED = {
    "bare": BARE,
    "spaces": BARE.replace(",", "   "),
    "row labels": CLEAN.partition("\n")[2],
    "column labels": "left,mid,right\n" + BARE,
    "no corner": CLEAN[1:],
    "named corner": "mine/theirs" + CLEAN,
    "data frame": ",0,1,2\n0,2,-1.5,0\n1,-1,1250.25,3\n",
    "bids": "bid,1,2,3\n1,2,-1.5,0\n2,-1,1250.25,3\n",
    "labels on the right": "left,mid,right,\n2,-1.5,0,up\n-1,1250.25,3,down\n",
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "grouped": GERMAN.replace("1250", "1.250"),
    "tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": '2,"-1,5",0\n-1,"1250,25",3\n',
    "thousands": CLEAN.replace("1250.25", '"$1,250.25"').replace("-1.5", "(1.5)"),
    "typeset": CLEAN.replace("-", "\N{MINUS SIGN}").replace("3", "\N{FULLWIDTH DIGIT THREE}"),
    "fractions": CLEAN.replace("-1.5", "-3/2"),
    "padded": CLEAN.replace(",", " , ").replace("\n", ",,\n"),
    "empty rows": "\n,,,\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "title": "Payoffs, second draft of 2024\n\n" + CLEAN,
    "title over bare": "Payoffs\n" + BARE,
    "sep line": "sep=;\n" + GERMAN,
    "margin": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "notes": "# mine\n" + CLEAN + "\nIn dollars\n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "remarks": CLEAN.replace("right", "right,Notes").replace(",0", ",0,checked"),
    "totals": ",l,m,r,Total\nup,2,-1.5,0,0.5\ndown,-1,1250.25,3,1252.25\nTotal,1,1248.75,3,1252.75\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_give_the_same_game(load, form):
    assert matrix(load("g.CSV", SAVED[form])) == PAYOFFS


def test_labels_name_the_actions(load):
    state = load("g.csv", CLEAN).spiel.new_initial_state()
    assert (state.action_to_string(1), state.child(0).action_to_string(1)) == ("down", "café")


def test_a_strategy_called_total_is_kept(load):
    assert matrix(load("g.csv", ",a,b\nnone,0,1\nlimited,2,0\ntotal,5,-9\n"))[-1] == [5, -9]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace(",3", ""), "line 3: the rows differ in length"),
        (",C,D\nC,3,3,0,5\nD,5,0,1,1\n", "line 2: the rows differ in length: this one has 4, the table 2"),
        (CLEAN.replace("-1.5", ""), "line 2: a payoff is missing"),
        (CLEAN.replace("-1.5", "NaN"), "line 2: 'NaN' is not a number"),
        (BARE.replace("2,-1.5", "2,l.5"), "line 1: 'l.5' is not a number"),
        ('"3,3","0,5"\n"5,0","1,1"\n', "or a pair"),
        (',c,d\nc,"(3, 3)",1\nd,2,1\n', "use an .nfg file"),
        ("1.250;2\n3;4\n", "line 1: '1.250' may be thousands or a decimal"),
        ("1,5;2\n3;4.5\n", "line 2: '4.5' does not use the decimal mark"),
        ("0,1,2\n5,3,1\n2,2,2\n7,0,4\n", "may be labels or payoffs"),
        ("player,infostate,action,probability\n0,0,0,1\n", "this is a policy"),
        ("", "no payoffs"),
    ],
)
def test_doubt_is_refused_by_its_cause(refusal, text, words):
    assert words in refusal("g.csv", text)


def test_the_size_limit(refusal, monkeypatch):
    monkeypatch.setattr(layout, "MAX_NODES", 100)
    assert "more than 100 cells" in refusal("g.csv", BARE * 20)


SQUARE = ["0,-1,3", "1,0,-1", "-1,1,0"]


def beside(labels):
    return "".join(f"{label},{row}\n" for label, row in zip(labels.split(), SQUARE, strict=True))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "bid,10,20,30\n" + beside("a b c"),
            ["4 rows ('bid', 'a', 'b', 'c') by 3 columns (no labels)", "row holds"],
        ),
        ("bid,2,-2,1\n" + beside("a b c"), ["4 rows", "first row holds labels"]),
        ("bid,a,b,c\n" + beside("10 20 30"), ["3 rows (no labels) by 4 columns ('bid', 'a'", "column holds"]),
        ("10,20,30\n" + "\n".join(SQUARE), ["4 rows (no labels) by 3 columns", "first row holds labels"]),
        (beside("5 10 25"), ["3 rows (no labels) by 4 columns", "first column holds labels"]),
        ("0,10,20,30\n" + beside("10 20 30"), ["4 rows", "row and column hold labels"]),
        ("bid,1,2,3\n" + beside("1 2 3"), ["3 rows ('1', '2', '3') by 3", "first row holds payoffs"]),
    ],
)
def test_a_table_with_two_readings_says_which_was_taken(load, capsys, text, words):
    load("g.csv", text)
    said = capsys.readouterr().err
    assert all(word in said for word in ["g.csv was read as", *words]), said


@pytest.mark.parametrize(
    ("text", "payoffs", "words"),
    [
        ("3,3\t0,5\n5,0\t1,1\n", [[3.3, 0.5], [5, 1.1]], "'3,3' was read as the decimal 3.3"),
        ("3,3;0,5\n5,0;1,1\n", [[3.3, 0.5], [5, 1.1]], "use an .nfg file"),
        ("1,000,2,000\n3,000,4,500\n", [[1, 0, 2, 0], [3, 0, 4, 500]], "line 1: '000' was read as a payoff"),
        ("7,1\n2,050.5\n", [[7, 1], [2, 50.5]], "line 2: '050.5' was read as a payoff"),
        (",a,b\nx,0,1\n# y,-1,2\n", [[0, 1], [-1, 2]], "line 3: '# y' was read as a row"),
    ],
)
def test_cells_with_two_readings_say_which_was_taken(load, capsys, text, payoffs, words):
    assert matrix(load("g.csv", text)) == payoffs
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    "text",
    [
        *(CLEAN, BARE, GERMAN, SAVED["notes"], "1,2\n3,4\n", "7;010\n3;4\n", ",Theirs\n" + beside("a b c")),
        *("\n".join(SQUARE), beside("a b c"), ",10,20,30\n" + beside("10 20 30")),
    ],
)
def test_a_plain_table_is_read_in_silence(load, capsys, text):
    load("g.csv", text)
    assert not capsys.readouterr().err
