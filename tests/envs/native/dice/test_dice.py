import pyspiel
import pytest
from support.forms import check_form
from support.native import check_simulator

from envs.native.registry import native_game


@pytest.mark.parametrize(
    "parameters",
    [
        "dice_sides=2",
        "dice_sides=3,bidding_rule=reset-quantity",
        "numdice=2,dice_sides=2",
        "numdice=2,dice_sides=2,bidding_rule=reset-quantity",
        "dice_sides=4",
    ],
)
def test_the_form_agrees_with_the_tree(parameters):
    check_form(f"liars_dice({parameters})")


@pytest.mark.parametrize("name", ["liars_dice_ir", "liars_dice(numdice=6)", "liars_dice(dice_sides=1)"])
def test_other_rules_are_left_to_openspiel(name):
    assert native_game(pyspiel.load_game(name)) is None


def test_the_sizes_are_known_without_building():
    form = native_game(pyspiel.load_game("liars_dice(numdice=2,dice_sides=5)")).form
    assert form.num_infostates == 15_728_640 and "_trunk" not in vars(form)
    assert native_game(pyspiel.load_game("liars_dice(numdice=5)")).form is None


@pytest.mark.parametrize(
    "parameters", ["numdice=2,dice_sides=5", "numdice=5,bidding_rule=reset-quantity", "dice_sides=12"]
)
def test_the_simulator_plays_as_openspiel_does(parameters):
    check_simulator(f"liars_dice({parameters})")
