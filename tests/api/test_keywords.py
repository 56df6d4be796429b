import inspect
import typing

import numpy as np
import pandas as pd
import pytest

import kdeheat
from kdeheat.cli import COMMANDS, cli

FUNCTIONS = [each for name in kdeheat.__all__ if inspect.isfunction(each := getattr(kdeheat, name))]


@pytest.mark.parametrize("function", [*FUNCTIONS, kdeheat.Raster.write, kdeheat.Raster.plot])
def test_every_option_is_named_in_the_signature_and_in_the_types(function):
    shown = inspect.signature(function).parameters
    assert all(each.kind != each.VAR_KEYWORD for each in shown.values())
    own = inspect.signature(inspect.unwrap(function)).parameters
    if "keywords" in own:
        (typed,) = typing.get_args(eval(own["keywords"].annotation, inspect.unwrap(function).__globals__))
        assert shown.keys() - own.keys() == typed.__annotations__.keys() - own.keys()


@pytest.mark.parametrize("command", sorted(set(COMMANDS) - {"plugin"}))
def test_each_flag_is_a_keyword_of_the_same_name(command):
    function = getattr(kdeheat, {"grid": "density", "bandwidth": "bandwidths"}.get(command, command))
    options = {
        each.name for each in cli.get_command(None, command).params if each.param_type_name == "option"
    }
    of_other_files = {name for name in options if name.startswith("at_")}
    assert (
        options - of_other_files - {"as_json", "quiet", "no_png"}
        <= inspect.signature(function).parameters.keys()
    )


@pytest.mark.parametrize(
    ("typed", "meant"), [("bandwith", "bandwidth"), ("weights", "weight"), ("radius", "bandwidth")]
)
def test_a_misspelt_keyword_gets_a_suggestion(typed, meant):
    with pytest.raises(
        kdeheat.UsageError, match=f'density.. has no option "{typed}". Did you mean "{meant}"'
    ):
        kdeheat.density("no.csv", **{typed: 5})


def test_reading_keywords_go_with_a_path_or_a_table(samples):
    path = samples / "henan.csv"
    frame = pd.read_csv(path)
    settings = {"where": ["population>0"], "bandwidth": "40km", "size": 50}
    expected = kdeheat.density(
        kdeheat.read_points(path, weight="population", where=["population>0"]), bandwidth="40km", size=50
    )
    for source, weight in [
        (path, "population"),
        (frame, frame.population),
        (frame, frame.population.to_numpy()),
    ]:
        assert np.array_equal(kdeheat.density(source, weight=weight, **settings).values, expected.values)
    total = frame.population.sum()
    for result in (
        kdeheat.evaluate(path, frame, weight="population"),
        kdeheat.simulate(frame, 3, weight="population"),
        kdeheat.bandwidths(path, weight="population"),
    ):
        assert result.summary()["total_weight"] == total


@pytest.mark.parametrize(
    "name", ["bandwidths", "evaluate", "hotspots", "mean", "network", "profile", "ratio", "simulate"]
)
def test_times_are_refused_where_they_would_be_ignored(name):
    with pytest.raises(kdeheat.UsageError, match=f"{name}.. takes no time"):
        getattr(kdeheat, name)("sales.csv", time="date")
