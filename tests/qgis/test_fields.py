"""What is put in a dialog's fields, in real QGIS, and what the command is then told."""

import pytest

pytestmark = pytest.mark.xdist_group("qgis")

SMALL = {"INPUT": "shops.gpkg", "OUTPUT": "TEMPORARY_OUTPUT", "BANDWIDTH": "200", "RES": "25"}


def flags(done):
    assert not done["error"]
    command_line = next(line for line in done["log"].splitlines() if line.startswith("kdeheat "))
    return {word.strip("'").partition("=")[0] for word in command_line.split() if word.strip("'")[:2] == "--"}


def test_lists_at_their_default_pass_nothing_and_conditions_are_in_the_syntax_of_qgis(qgis, shops):
    kind = shops.kind[0]
    done = qgis("run_from_dialog", "grid", **SMALL, WHERE=f"\"kind\" = '{kind}'", PALETTE="magma")
    assert flags(done) == {"--", "--out", "--bandwidth", "--res", "--where", "--palette"}
    assert f"{(shops.kind == kind).sum()} used" in done["log"]


def test_a_script_may_still_give_blanks_and_any_palette(qgis, shops):
    done = qgis("run", "grid", **SMALL, KERNEL=None, EDGE=None, CLASSIFY=None, PALETTE="white,red,black")
    assert flags(done) == {"--", "--out", "--bandwidth", "--res", "--palette"}


def test_a_list_and_its_second_field_are_not_both_taken(qgis, shops):
    error = qgis("run_from_dialog", "grid", **SMALL, PALETTE="magma", PALETTE_CUSTOM="white,red")["error"]
    assert 'Give only one of "Colours" and "Or your own colours' in error
