import numpy as np
import pytest

from envs.files.games import parse_game
from envs.files.matrices import layout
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
    "row commented out": CLEAN.replace("down", "# old row,5,5,5\ndown"),
    "first row commented out": "// old,5,5,5\n" + CLEAN.partition("\n")[2],
    "bare rows commented out": "# 1,2,3\n" + BARE + "#5,5,5\n",
    "spaced row commented out": (BARE + "# 5,5,5\n").replace(",", " "),
    "labels like comments": "# 1,2,-1.5,0\n# 2,-1,1250.25,3\n",
    "numbered under a hash": "#,1,2,3\n1,2,-1.5,0\n2,-1,1250.25,3\n",
    "pounds in windows-1252": CLEAN.replace("1250", "£1250").encode("cp1252"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "remarks": CLEAN.replace("right", "right,Notes").replace(",0", ",0,checked"),
    "totals": ",l,m,r,Total\nup,2,-1.5,0,0.5\ndown,-1,1250.25,3,1252.25\nTotal,1,1248.75,3,1252.75\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_give_the_same_game(load, form, capsys):
    assert matrix(load("g.CSV", SAVED[form])) == PAYOFFS
    assert not capsys.readouterr().err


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
        (BARE + "#DIV/0!,1,2\n", "line 3: '#DIV/0!' is not a number"),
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
        ("bid,10,20,30\n" + beside("a b c"), "labels or payoffs, for a table of 3 by 3 or 4 by 3"),
        ("bid,2,-2,1\n" + beside("a b c"), "the first row, '2, -2, 1', may be labels"),
        ("stake,0.5,1,1.5\n" + beside("a b c"), "the first row"),
        ("x,10,20\nlow,0,-1\nhigh,1,0\n", "2 by 2 or 3 by 2"),
        ("year,2019,2020,2021\nlow,0,-1,4\nhigh,1,0,2\n", "2 by 3 or 3 by 3"),
        ("bid,a,b,c\n" + beside("10 20 30"), "the first column, '10, 20, 30', may be labels"),
        ("10,20,30\n" + "\n".join(SQUARE), "3 by 3 or 4 by 3"),
        (beside("5 10 25"), "3 by 3 or 3 by 4"),
        ("0,10,20,30\n" + beside("10 20 30"), "the first row and column"),
        ("3,3\t0,5\n5,0\t1,1\n", "'3,3' may be a decimal (write 3.3) or a pair"),
        (";C;D\nC;-1,1;0,10\nD;10,0;25,25\n", "use an .nfg file"),
        ("1,000,-1,000\n-2,000,3,000\n", "'1,000' may be one payoff, in thousands, or separate payoffs"),
        ("1,500,-1,250\n-2,500,3,750\n", "Write 1500"),
        ("1,500,0\n0,2,500\n", "Write 1500"),
        ("7,1\n2,050.5\n", "line 2: '2,050'"),
        ("1,000;500\n-2,500;0\n", "'1,000' may be thousands or a decimal"),
        (",a,b\nx,0,1\n#y,-1,2\n", "line 3: '#y' may be a label or a comment"),
    ],
)
def test_a_table_with_two_readings_is_refused_with_both(refusal, text, words):
    assert words in refusal("g.csv", text)


@pytest.mark.parametrize(
    ("text", "payoffs"),
    [
        ("1,2,3\n4,5,6\n7,8,9\n", [[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
        ("0,1,2,3\n1,0,1,2\n2,1,0,1\n3,2,1,0\n", [[abs(i - j) for j in range(4)] for i in range(4)]),
        ("50,100,20\n10,150,30\n", [[50, 100, 20], [10, 150, 30]]),
        ("7;010\n1;000\n", [[7, 10], [1, 0]]),
        ("1,25;3,50\n0,75;2,10\n", [[1.25, 3.5], [0.75, 2.1]]),
        ("bid,1,-1\npass,0,2\n", [[1, -1], [0, 2]]),
        ("#1,1,-1\n#2,0,2\n", [[1, -1], [0, 2]]),
        ("bid,1,2,3\n" + beside("1 2 3"), [[0, -1, 3], [1, 0, -1], [-1, 1, 0]]),
        (",10,20,30\n" + beside("10 20 30"), [[0, -1, 3], [1, 0, -1], [-1, 1, 0]]),
    ],
)
def test_a_plain_table_is_read_in_silence(load, capsys, text, payoffs):
    assert matrix(load("g.csv", text)) == payoffs
    assert not capsys.readouterr().err


@pytest.mark.parametrize("labels", [["", "", ""], ["a,", "b,", "c,"]])
def test_ordinary_tables_of_decimals_are_read_in_silence(capsys, labels):
    rng = np.random.default_rng(0)
    for _ in range(150):
        payoffs = rng.uniform(-5, 5, (3, 4)).round(rng.integers(1, 4)).tolist()
        text = "\n".join(label + ",".join(map(str, row)) for label, row in zip(labels, payoffs, strict=True))
        assert parse_game(text, ".csv", "g.csv").tree.payoffs[-12:, 0].reshape(3, 4).tolist() == payoffs
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "payoffs"),
    [
        ("3,3;0,5\n5,0;1,1\n", [3.3, 0.5, 5, 1.1]),
        ("x,10,20\nlow,0,-1\nhigh,1,0\n", [10, 20, 0, -1, 1, 0]),
        (",a,b\nx,0,1\n# y,-1,2\n", [0, 1, -1, 2]),
    ],
)
def test_an_old_runs_table_is_read_as_it_was(text, payoffs):
    assert (
        parse_game(text, ".csv", "g.csv", lenient=True).tree.payoffs[-len(payoffs) :, 0].tolist() == payoffs
    )
