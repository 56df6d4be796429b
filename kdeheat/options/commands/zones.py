"""The options of `kdeheat zones`."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, TypedDict

from kdeheat.options import output
from kdeheat.options.bands import BY, BandKeywords
from kdeheat.options.grid import DST_CRS
from kdeheat.options.kinds import (
    COLUMN,
    INTEGER,
    LENGTH,
    NUMBER,
    OUTPUT,
    POLYGONS,
    SWITCH,
    ColumnName,
    Length,
    Where,
)
from kdeheat.options.option import Option, Options, options_in
from kdeheat.options.output import LayerFileKeywords, out
from kdeheat.options.reading import INPUT, ReadingKeywords, for_second_file
from kdeheat.options.run import JobKeywords, RunKeywords
from kdeheat.options.smoothing import BANDWIDTH, SmoothingKeywords
from kdeheat.paths import FilePath

if TYPE_CHECKING:
    from distributed import Client

option = partial(Option, "Zones")
test_option = partial(Option, "Test")
for_zones = partial(for_second_file, "Zones", "zones")


class ZoneFileKeywords(TypedDict, total=False):
    zones_layer: Annotated[ColumnName | None, for_zones("layer")]
    zones_crs: Annotated[object, for_zones("src_crs")]
    zones_where: Annotated[Where | None, for_zones("where")]


class ZoningKeywords(ZoneFileKeywords, total=False):
    hexagons: Annotated[
        Length | None,
        option("Or hexagons this wide", LENGTH, "Count in hexagons this wide, from flat to flat.", unit="m"),
    ]
    squares: Annotated[
        Length | None, option("Or squares this wide", LENGTH, "Count in squares this wide.", unit="m")
    ]
    per: Annotated[
        ColumnName | None,
        option(
            "Rate per 1,000 of",
            COLUMN,
            "Add the rate per 1,000 of this column of the zones, such as their residents.",
            reads="zones",
        ),
    ]
    dst_crs: Annotated[
        object,
        replace(
            DST_CRS,
            section="Zones",
            help="CRS of a GeoPackage, and the map that hexagons and squares are laid on.",
            otherwise="that of --zones, or one that suits the points",
        ),
    ]


class HotSpotKeywords(TypedDict, total=False):
    test: Annotated[
        bool,
        test_option(
            "Test for hot and cold spots", SWITCH, "Find the hot and cold spots, by Getis and Ord's Gi*."
        ),
    ]
    alpha: Annotated[
        float | None,
        test_option(
            "Level of the test",
            NUMBER,
            "The chance that pure noise gets any spot.",
            otherwise="0.05",
            metavar="LEVEL",
        ),
    ]
    permutations: Annotated[
        int | None, test_option("Permutations", INTEGER, "Times to shuffle the values.", otherwise="999")
    ]
    seed: Annotated[int | None, test_option("Random seed", INTEGER, "Seed of the shuffles.", otherwise="0")]


class ZonesKeywords(
    ReadingKeywords,
    ZoningKeywords,
    HotSpotKeywords,
    SmoothingKeywords,
    BandKeywords,
    LayerFileKeywords,
    RunKeywords,
    total=False,
):
    out: Annotated[
        FilePath | None,
        out(
            "Zones with their counts",
            "The zones, as .gpkg or .geojson with the QGIS style beside them; or only their table, as .csv.",
            "gpkg",
            "geojson",
            "csv",
        ),
    ]
    scheduler: Annotated[str | None, options_in(JobKeywords)["scheduler"]]
    client: Annotated["Client | None", options_in(JobKeywords)["client"]]


ZONES = Options(
    ZonesKeywords,
    command="zones",
    dialog="Count by zone, with hot spots",
    main=("zones", "hexagons", "per", "test", "out", "weight"),
    unsupported={"barriers": "Make the density with barriers, and add up its cells."},
    points=INPUT,
    zones=option("Zones", POLYGONS, "Count in the polygons of this file."),
    bandwidth=replace(
        BANDWIDTH,
        label="Radius for a smoothed count",
        help="Add `smoothed`, the integral of the density over each zone. A length, or a rule as for grid.",
        otherwise="",
    ),
    by=replace(BY, label="A column for each category of", help="Add a column for each category in this one."),
)
WRITE_ZONES = Options(LayerFileKeywords, path=output.option("File", OUTPUT, "A .gpkg, a .geojson or a .csv."))
