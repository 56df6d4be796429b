"""The dialogs against the commands that they are derived from. These need no QGIS."""

import re

import click
import pytest

from kdeheat.cli import COMMANDS, cli
from kdeheat.cli.command import command
from kdeheat.cli.commands.plugin import manifest
from kdeheat.cli.dialogs import dialog
from kdeheat.options import kinds
from kdeheat.options.option import Option, Options
from kdeheat.options.output import out
from kdeheat.options.reading import INPUT, for_second_file
from kdeheat.qgis.wording import in_dialog_words

DIALOGS = {each["command"]: each["parameters"] for each in manifest()["dialogs"]}
WIDGETS = {
    "features": "AT BOUNDARY POINTS STREETS",
    "features or raster": "OVER",
    "raster": "LIKE",
    "layers": "OVERLAY",
    "field": "X Y XY WEIGHT BY COLUMN BANDWIDTH_FIELD AT_X OVER_X OVER_WEIGHT",
    "fields": "TIME",
    "crs": "SRC_CRS DST_CRS AT_CRS OVER_CRS STREETS_CRS",
    "extent": "BOUNDS",
    "lonlat extent": "BBOX",
    "choice": "CLASSIFY VALUES AREA_UNIT EVERY JUNCTIONS",
    "open choice": "PALETTE",
    "switch": "ADAPTIVE DROP_STRAYS NO_PNG LINES",
    "integer": "TOP SIZE",
    "number": "XY_SCALE TOLERANCE PROMINENCE",
    "text": "BANDWIDTH RES BASEMAP",
    "lines": "WHERE CO",
    "vector output": "LABELS",
    "file output": "FIGURE PNG HTML ANIMATE",
}


def test_every_command_has_a_dialog():
    assert [*DIALOGS, "plugin"] == sorted(COMMANDS, key="plugin".__eq__)


@pytest.mark.parametrize("name", DIALOGS)
def test_every_flag_in_the_help_is_a_parameter_in_capitals(run, name):
    flags = set(re.findall(r"^  (?:-\w, )?(--?[a-z][a-z-]*)", run(name, "--help").stdout, re.MULTILINE))
    expected = {
        flag.lstrip("-").replace("-", "_").upper() for flag in flags - {"--json", "--quiet", "--help"}
    }
    expected = {"OUTPUT" if each == "OUT" else each for each in expected} | {"INPUT"}
    found = [
        each["name"] for each in DIALOGS[name] if not each["name"].endswith(("_CHINA", "_CUSTOM", "_HULL"))
    ]
    assert sorted(found) == sorted(expected)


@pytest.mark.parametrize("name", DIALOGS)
def test_each_widget_suits_its_flag(name):
    params = {flag: param for param in cli.get_command(None, name).params for flag in param.opts}
    widgets = {each["name"]: each["widget"] for each in DIALOGS[name]}
    for widget, names in WIDGETS.items():
        assert {widgets.get(each, widget) for each in names.split()} == {widget}
    for each in (each for each in DIALOGS[name] if each["flag"]):
        param, widget = params[each["flag"]], each["widget"]
        assert not param.secondary_opts, "a switch cannot say the opposite"
        assert param.nargs == (4 if widget.endswith("extent") else 1)
        assert param.multiple == (widget in ("lines", "layers")) or each["name"] == "OUTPUT"
        assert widget != "choice" or len(each["choices"]) > 1
        if widget.startswith("field"):
            assert widgets[each["parent"]].startswith("features")
        if isinstance(param.type, click.Path):
            # A file that is read must never be offered as one to write, nor the reverse.
            is_written = each["name"] in (
                "OUTPUT",
                "PNG",
                "QML",
                "LABELS",
                "FIGURE",
            ) or param.help.startswith("Also ")
            assert widget.endswith("output") == is_written, each["flag"]


def test_a_new_command_gets_its_dialog_from_its_definition():
    options = Options(
        None,
        command="reach",
        dialog="Reach of vans",
        main=["mode"],
        points=INPUT,
        depots=Option("Depots", "Depots", kinds.TABLE, "Where vans start.", required=True),
        depots_x=for_second_file("Depots", "depots", "x"),
        mode=Option("Depots", "Vehicle", kinds.CHOICE, "What goes.", default="van", choices=["van", "bike"]),
        out=out("Routes", "The routes.", "gpkg", "geojson"),
    )

    @command(options, "kdeheat reach a.csv")
    def reach(console):
        """Find what is in reach."""

    found = dialog(reach)
    assert found["title"] == "Reach of vans"
    keys = ("name", "widget", "label", "required", "advanced", "choices", "parent")
    assert [tuple(each[key] for key in keys) for each in found["parameters"]][2:] == [
        ("MODE", "choice", "Vehicle", False, False, ["van", "bike"], ""),
        ("DEPOTS", "features", "Depots", True, False, [], ""),
        ("DEPOTS_X", "field", "Depots: Longitude or easting", False, True, [], "DEPOTS"),
    ]
    assert found["parameters"][1]["choices"] == ["gpkg", "geojson"]


@pytest.mark.parametrize("name", DIALOGS)
def test_a_dialog_is_in_plain_words_and_shows_few_fields(name):
    described = next(each for each in manifest()["dialogs"] if each["command"] == name)
    texts = [each[key] for each in DIALOGS[name] for key in ("label", "hint", "help")]
    assert not [text for text in (described["help"], *texts) if "--" in text]
    labels = [each["label"] for each in DIALOGS[name]]
    assert len(set(labels)) == len(labels), "a message names a field by its label"
    assert max(map(len, labels)) <= 60
    assert sum(not (each["advanced"] or each["widget"].endswith("output")) for each in DIALOGS[name]) <= 8


def test_heat_map_asks_only_for_a_layer_a_weight_a_radius_and_an_output():
    shown = {each["name"]: each["widget"] for each in DIALOGS["map"] if not each["advanced"]}
    assert shown == {"INPUT": "features", "WEIGHT": "field", "BANDWIDTH": "text", "OUTPUT": "raster output"}


def test_a_list_begins_with_its_default():
    first = {(name, each["name"]): each["choices"][:1] for name in DIALOGS for each in DIALOGS[name]}
    assert (first["grid", "KERNEL"], first["ratio", "KERNEL"]) == (["quartic"], ["gaussian"])
    assert (first["grid", "AREA_UNIT"], first["grid", "EVERY"]) == (["km2"], ["none"])


@pytest.mark.parametrize(
    ("name", "said", "shown"),
    [
        ("grid", "Give a larger --bandwidth.", "Give a larger “Radius”."),
        ("grid", "Add --dtype float64.", "Add “Data type” (under Advanced) = float64."),
        ("grid", "Give --boundary FILE too.", "Give “Study area” (under Advanced) too."),
        ("grid", "--res or --res", "“Cell size” (under Advanced) or “Cell size”"),
        ("ratio", "Name --over-weight.", "Name “Controls or population: Weight”."),
        ("contours", "Make it again with a smaller --res.", "Make it again with a smaller “Cell size”."),
        ("grid", "Give --bandwidth 2km, or use kdeheat map.", "Give “Radius” = 2km, or use “Heat map”."),
        ("map", "Add --width 85mm.", "Add “Figure's width” (under Advanced) = 85mm."),
        ("simulate", "-n must be whole", "“Number of points” must be whole"),
        ("grid", 'In a--res, --res.csv and "--res", --other', 'In a--res, --res.csv and "--res", --other'),
    ],
)
def test_advice_names_the_field(name, said, shown):
    assert in_dialog_words(said, dialog(cli.get_command(None, name))) == shown
