"""A program written against any release keeps running. Never edit the recorded files to pass these tests."""

import tomllib
from contextlib import chdir
from pathlib import Path

import pytest

from scripts.release.commands import command_facts
from scripts.release.names import abstract_methods, breaks, public_names

RECORDED = sorted((Path(__file__).parents[1] / "fixtures" / "interface").glob("*.toml"))


@pytest.fixture(params=RECORDED, ids=lambda path: path.stem)
def release(request):
    return tomllib.loads(request.param.read_text())


def test_every_released_name_takes_the_same_calls(release, tmp_path):
    with chdir(tmp_path):
        now = public_names()
    broken = [f"{name} {why}" for name, x in release["names"].items() for why in breaks(x, now.get(name))]
    assert not broken, "\n".join(broken)


def test_a_users_subclass_needs_no_new_method(release):
    now = abstract_methods()
    for name, methods in release["abstract_methods"].items():
        assert set(now[name]) <= set(methods), name


def test_the_commands_keep_their_flags_choices_keys_columns_and_tags(release, tmp_path):
    with chdir(tmp_path):
        now = command_facts()
    broken = []
    for section, entries in now.items():
        for name, facts in release[section].items():
            if name not in entries:
                broken.append(f"{section}: {name} is gone")
            elif lost := set(facts) - set(entries[name]):
                broken.append(f"{section}: {name} has lost {sorted(lost)}")
    for flag, facts in now["flags"].items():
        is_new_in_old_command = flag not in release["flags"] and f"{flag.split()[0]} -h" in release["flags"]
        if is_new_in_old_command and "(optional)" not in facts:
            broken.append(f"flags: {flag} is new and required")
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(
    "now, reasons",
    [
        ("(a, b=, *, c=, **more)", []),
        ("(a=, b=, c=, d=, *, e=, **rest)", []),
        (None, ["is gone"]),
        ("value", ["was a (a, b=, *, c=, **more), and is a value"]),
        ("(a, b=, **more)", ["has lost c"]),
        ("(a, b=, *, c=)", ["has lost **keywords"]),
        ("(a, d=, b=, *, c=, **more)", ["no longer takes b in position 1"]),
        ("(a, *, b=, c=, **more)", ["no longer takes b in position 1"]),
        ("(a, b, *, c=, **more)", ["now requires b"]),
        ("(a, b=, *, c=, d, **more)", ["now requires d"]),
    ],
)
def test_which_changes_of_arguments_count_as_breaks(now, reasons):
    assert breaks("(a, b=, *, c=, **more)", now) == reasons
