import importlib
import os
import sys
from functools import partial
from pathlib import Path

import pytest

from envs.catalog.code import references, trust
from envs.catalog.code.importing import passed_through_users_code
from envs.errors import InputError

MARKS = "from pathlib import Path\nPath('imported').touch()\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def project(folder, value):
    write(
        f"{folder}/main.py", "import piece\nfrom . import other\ndef make(): return piece.VALUE * other.ONE"
    )
    write(f"{folder}/piece.py", f"VALUE = {value}")
    write(f"{folder}/other.py", "ONE = 1")
    return f"{folder}/main.py:make"


@pytest.mark.parametrize("text", ["a.py:B", "my dir/a.b.py:B.c", r"C:\x\a.py:B", "pkg.mod:make", "m:é"])
def test_references_are_told_from_other_names(text):
    assert references.is_reference(text)
    others = [
        "cfr:500",
        "cfr+:5",
        "kuhn_poker",
        "efg_game(filename=C:x.efg)",
        "a.py",
        r"C:\x.efg",
        "logs/a:b",
    ]
    assert not any(map(references.is_reference, others))


def test_siblings_of_one_name_stay_apart_and_an_edit_is_seen():
    one, two = project("one", 1), project("two", 2)
    assert [references.load(each, "game")() for each in (one, two, one)] == [1, 2, 1]
    assert references.load(one, "game") is references.load(one, "game")
    before = references.record(references.load(one, "game"))
    write("one/piece.py", "VALUE = 3")
    assert references.load(one, "game")() == 3
    write("one/other.py", "ONE = 2")
    assert references.load(one, "game")() == 6
    assert references.record(references.load(one, "game")) != before


@pytest.mark.parametrize(
    ("package", "file"), [("proj", "proj/game.py"), ("whole", "whole/__init__.py"), ("no_init", "game.py")]
)
def test_packages_of_one_name_stay_apart(package, file):
    for n in (2, 3):
        if package != "no_init":
            write(f"v{n}/{package}/__init__.py", "")
        write(f"v{n}/{package}/rules.py", f"N = {n}")
        write(f"v{n}/{file}", f"from {package}.rules import N\ndef make(): return N")
    assert [references.load(f"v{n}/{file}:make", "game")() for n in (2, 3, 2)] == [2, 3, 2]


def test_files_of_one_package_leave_each_others_modules_alone():
    write("kit/__init__.py", "")
    for name in "ab":
        write(f"kit/{name}_part.py", "class Part: pass")
        write(f"kit/{name}.py", f"from kit.{name}_part import Part")
    parts = [references.load(f"kit/{name}.py:Part", "game") for name in "ab"]
    assert parts == [sys.modules[f"kit.{name}_part"].Part for name in "ab"]


@pytest.mark.parametrize(("stem", "suffix"), [("by_file", ".py"), ("by_module", "")])
def test_an_edit_reaches_every_file_that_imports_it(stem, suffix):
    def made(names):
        return [references.load(f"{stem}_{name}{suffix}:make", "game")() for name in names]

    for name in "abc":
        write(f"{stem}_{name}.py", f"from {stem} import N\ndef make(): return N")
    for value, names in ((1, "ab"), (22, "ab"), (333, "cab")):
        write(f"{stem}.py", f"N = {value}")
        assert made(names) == [value] * len(names)


def test_two_files_share_a_sibling_and_the_callers_own_modules_stay():
    write("lab/shared_piece.py", "class Piece: pass")
    write("lab/callers_file.py", "from shared_piece import Piece\ndef make(): return Piece")
    for name in "ab":
        write(f"lab/{name}.py", "from shared_piece import Piece\nmake = lambda: Piece")
    piece = references.load("lab/a.py:make", "game")()
    assert references.load("lab/b.py:make", "network")() is piece

    theirs = importlib.import_module("callers_file")
    reference = references.unrecord(references.record(theirs.make))[0]
    write("lab/callers_file.py", "def make(): return 'edited'")
    assert references.load(reference, "game")() == "edited" and sys.modules["callers_file"] is theirs


def test_a_file_may_have_the_name_of_one_of_our_packages_but_not_import_one_that_is_hidden():
    write("agents.py", "def make(): return 7")
    assert references.load("agents.py:make", "agent")() == 7
    assert hasattr(sys.modules["envs"], "__path__")
    write("sub/json.py", "")
    write("sub/main.py", "import json\nmake = print")
    with pytest.raises(InputError, match="Rename yours"):
        references.load("sub/main.py:make", "agent")


def test_a_module_is_found_in_the_working_folder():
    write("my_lab/__init__.py", "")
    write("my_lab/parts.py", "from my_lab.sizes import N\nclass A:\n    def make(): return N")
    write("my_lab/sizes.py", "N = 4")
    made = references.load("my_lab.parts:A.make", "game")
    before = references.record(made)
    write("my_lab/sizes.py", "N = 5")
    assert made() == 4 and before.startswith("my_lab.parts:A.make#") and references.record(made) != before


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("gone.py:make", "gone.py is not a file"),
        ("a.py:mak", "Did you mean 'make'"),
        ("a.py:size", "class or a function"),
        ("no_such_package.a:make", "no module no_such_package"),
        ("json.decoder.nothing:make", "no module json.decoder.nothing"),
        ("a.py", "file.py:name"),
    ],
)
def test_a_wrong_reference_is_explained(text, words):
    write("a.py", "size = 3\ndef make(): pass")
    with pytest.raises(InputError, match=words):
        references.load(text, "game")


@pytest.mark.parametrize("text", ["import no_such_library", "def (", "open('missing')", "\0", "exit(0)"])
def test_a_fault_in_the_file_is_the_users_own(text):
    write("a.py", text)
    with pytest.raises(BaseException) as caught:
        references.load("a.py:make", "game")
    assert caught.type is InputError if text == "\0" else passed_through_users_code(caught.value)
    assert not passed_through_users_code(ValueError())


def test_recorded_code_is_imported_only_with_leave(capsys):
    write("a.py", f"{MARKS}def make(): pass")
    write("b.py", "def make(): pass")
    recorded = references.record(references.load("a.py:make", "game"))
    write("a.py", f"{MARKS}def make(): return 'edited'")
    os.remove("imported")
    for given in ({}, {"game": "b.py:make"}, {"network": "a.py:make"}):
        with trust.allowing(**given), pytest.raises(InputError, match=r"a\.py:make"):
            trust.reopen(recorded, "game")
    assert not os.path.exists("imported")
    for given in ({"trust_code": True}, {"game": "a.py:make"}):
        with trust.allowing(**given):
            assert trust.reopen(recorded, "game")() == trust.reopen(recorded, "game")() == "edited"
        assert capsys.readouterr().err.count("has changed") == 1
    with pytest.raises(InputError, match="--trust-code"):
        trust.reopen(recorded, "game")


def test_code_that_moved_with_its_run_is_found(capsys):
    recorded = references.record(references.load(project("old/code", 5), "game"))
    os.rename("old", "new")
    with trust.allowing(True), pytest.raises(InputError, match="is gone"):
        trust.reopen(recorded, "game")
    with trust.allowing(True, run=Path("new/logs/run")):
        assert trust.reopen(recorded, "game")() == 5
    assert trust.reopen(recorded, "game", "new/code/main.py:make")() == 5 and not capsys.readouterr().err


def test_an_object_without_a_name_must_be_given_again():
    def local():
        pass

    for given in (local, partial(local), lambda: None):
        recorded = references.record(given)
        assert trust.reopen(recorded, "network", given) is given
        with trust.allowing(True), pytest.raises(InputError, match="Give it again"):
            trust.reopen(recorded, "network")
