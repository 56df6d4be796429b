import dataclasses
import doctest
import inspect
import re
import typing
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import kdeheat
from docs.reference import FUNCTION_NAMES
from kdeheat.api.results.base import Result
from kdeheat.cli import COMMANDS, cli
from tests.plain import town

MEMBERS = [getattr(kdeheat, name) for name in kdeheat.__all__]
FUNCTIONS = [each for each in MEMBERS if inspect.isfunction(each)]


@pytest.mark.parametrize("function", [*FUNCTIONS, kdeheat.Raster.write, kdeheat.Raster.plot])
def test_every_option_is_named_in_the_signature_the_types_and_the_docstring(function):
    shown = inspect.signature(function).parameters
    assert all(each.kind != each.VAR_KEYWORD for each in shown.values())
    assert re.findall(r"^(\w+) : ", function.__doc__, re.MULTILINE) == [
        name for name in shown if name != "self"
    ]
    assert "--" not in re.sub("-{3,}", "", function.__doc__), "a docstring names keywords, not flags"
    own = inspect.signature(inspect.unwrap(function)).parameters
    if "keywords" in own:
        (typed,) = typing.get_args(eval(own["keywords"].annotation, inspect.unwrap(function).__globals__))
        assert shown.keys() - own.keys() == typed.__annotations__.keys() - own.keys()


@pytest.mark.parametrize("function", [*FUNCTIONS, kdeheat.Points])
def test_the_example_in_the_docstring_runs(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {function.__name__: function}
    example = doctest.DocTestParser().get_doctest(function.__doc__, names, function.__name__, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried
    assert not failed


def test_a_parameter_has_its_type_unit_and_default():
    entry = "snap : float or str, default 100\n    Farthest that a point moves to a street."
    assert f"{entry} A bare number is in metres." in kdeheat.network.__doc__
    assert "'gaussian'}, default 'gaussian'" in kdeheat.ratio.__doc__


@pytest.mark.parametrize("command", sorted(set(COMMANDS) - {"plugin"}))
def test_each_flag_is_a_keyword_of_the_same_name(command):
    function = getattr(kdeheat, FUNCTION_NAMES.get(command, command))
    flags = {
        each.opts[0] for each in cli.get_command(None, command).params if each.param_type_name == "option"
    }
    keywords = {flag.lstrip("-").replace("-", "_") for flag in flags}
    assert (
        keywords - {"json", "quiet", "no_png", "no_qml", "no_clobber"}
        <= inspect.signature(function).parameters.keys()
    )


@pytest.mark.parametrize(
    ("command", "keyword", "module", "table"),
    [
        ("grid", "kernel", "estimate.kernels", "KERNELS"),
        ("grid", "edge", "estimate.edges", "EDGES"),
        ("grid", "method", "geo.choice", "METHODS"),
        ("grid", "area_unit", "geo.units", "SQUARE_METRES"),
        ("grid", "every", "estimate.periods", "PERIODS"),
        ("grid", "palette", "maps.palettes", "PALETTES"),
        ("grid", "classify", "maps.classes", "METHODS"),
        ("network", "junctions", "estimate.network.density", "JUNCTIONS"),
        ("profile", "bandwidth", "estimate.curve.rules", "RULES"),
    ],
)
def test_the_choices_on_offer_are_those_that_are_built(command, keyword, module, table):
    """The declarations cannot import these tables, which need numpy."""
    offered = cli.get_command(None, command).options[keyword].choices
    built = getattr(import_module(f"kdeheat.{module}"), table)
    assert set(offered) == set(built) - {"biweight"}  # which is another name for quartic


@pytest.mark.parametrize(
    ("word", "is_on"),
    [("no", False), ("False", False), (0, False), (None, False), ("yes", True), (np.True_, True)],
)
def test_a_switch_means_what_its_word_says(word, is_on):
    assert kdeheat.density(town(), bandwidth=500, size=20, adaptive=word).summary()["adaptive"] is is_on


def test_every_switch_refuses_other_words(tmp_path):
    for function in FUNCTIONS:
        for name in re.findall(r"^(\w+) : bool,", function.__doc__, re.MULTILINE):
            with pytest.raises(kdeheat.UsageError, match=f"{name} is True or False, not 'never'"):
                function("no.csv", **{name: "never"})
    drawn = kdeheat.simulate(town(), 3, bandwidth=500)
    drawn.write(tmp_path / "new.csv")
    with pytest.raises(kdeheat.OutputError, match="exists"):
        drawn.write(tmp_path / "new.csv", overwrite="no")


def test_a_file_that_can_be_switched_off_takes_numpys_false(tmp_path):
    kdeheat.density(town(), size=20, out=tmp_path / "d.tif", png=np.False_, qml="no")
    assert [path.name for path in tmp_path.iterdir()] == ["d.tif"]


def test_a_keyword_with_no_effect_gets_a_warning():
    table = pd.DataFrame(
        {"lon": [24.9, 24.91, 24.93, 24.92], "lat": [60.1, 60.11, 60.1, 60.13], "kind": [*"abab"]}
    )
    raster = kdeheat.density(table, size=30)
    for keyword, result in [
        ("by", kdeheat.bandwidths(table, by="kind")),
        ("by", kdeheat.simulate(table, 2, by="kind")),
        ("by", kdeheat.hotspots(raster, points=table, by="kind")),
        ("by", kdeheat.profile(table, column="lon", by="kind")),
        ("src_crs", kdeheat.profile(table, column="lon", src_crs=3067)),
    ]:
        assert any(each.startswith(f"{keyword} has no effect") for each in result.summary()["warnings"])
    assert not kdeheat.profile(table, column="lon", by=None).warnings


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


@pytest.mark.parametrize("name", ["bandwidths", "hotspots", "profile", "ratio", "simulate"])
def test_times_are_refused_where_they_would_be_ignored(name):
    with pytest.raises(kdeheat.UsageError, match=f"time is not supported by {name}... Pick rows"):
        getattr(kdeheat, name)("sales.csv", time="date")


@pytest.mark.parametrize(
    "result", [each for each in MEMBERS if inspect.isclass(each) and issubclass(each, Result)]
)
def test_a_result_documents_all_that_is_public(result):
    fields = {each.name for each in dataclasses.fields(result)}
    members = {name: getattr(result, name) for name in dir(result) if name not in fields}
    attributes = fields | {name for name, each in members.items() if not callable(each)}
    headings = re.findall(r"^([\w, ]+) : ", inspect.getdoc(result), re.MULTILINE)
    documented = {name for heading in headings for name in heading.split(", ")}
    assert {name for name in attributes if not name.startswith("_")} == documented
    assert not [
        name for name, each in members.items() if callable(each) and name[0] != "_" and not each.__doc__
    ]
