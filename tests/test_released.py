"""Whatever was written against a release keeps working. data/released.json is what that release offered."""

import ast
import inspect
import json
from operator import attrgetter
from pathlib import Path

import pytest

import kdeheat
from kdeheat.cli import cli
from kdeheat.cli.commands.plugin import manifest

RELEASED = json.loads((Path(__file__).parent / "data" / "released.json").read_text("utf8"))


def found(name):
    return attrgetter(name)(kdeheat)


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_parameters_keep_their_names_places_and_defaults(name):
    released = ast.parse(f"def f({RELEASED['signatures'][name]}): pass").body[0].args
    now = {
        each.name: each for each in inspect.signature(found(name)).parameters.values() if each.name != "self"
    }
    in_order = [each.name for each in now.values() if each.kind == each.POSITIONAL_OR_KEYWORD]
    assert in_order[: len(released.args)] == [each.arg for each in released.args]

    defaults = [*zip(released.args[::-1], released.defaults[::-1], strict=False)]
    defaults += zip(released.kwonlyargs, released.kw_defaults, strict=True)
    unnamed = {}
    for argument, default in defaults:
        if argument.arg in now:
            assert now[argument.arg].default == ast.literal_eval(default), argument.arg
        else:
            unnamed[argument.arg] = ast.literal_eval(default)
    if unnamed:  # they never had an effect, and are still taken: the call gets as far as its missing input
        with pytest.raises(TypeError, match=r"missing \d required positional"):
            found(name)(**unnamed)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags_stay(command):
    flags = {flag for each in cli.get_command(None, command).params for flag in each.opts}
    assert set(RELEASED["flags"][command].split()) <= flags


def test_qgis_parameters_stay():
    dialogs = {each["command"]: each["parameters"] for each in manifest()["dialogs"]}
    for command, names in RELEASED["qgis"].items():
        assert set(names.split()) <= {each["name"] for each in dialogs[command]}
