"""The options of `kdeheat network`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, TypedDict

from kdeheat.options import output, smoothing
from kdeheat.options.bands import BY, BandKeywords
from kdeheat.options.grid import BBOX, DST_CRS
from kdeheat.options.kinds import CHOICE, LENGTH, LINES, OUTPUT, SWITCH, ColumnName, Length, Where
from kdeheat.options.option import Option, Options
from kdeheat.options.output import LayerFileKeywords, out
from kdeheat.options.reading import INPUT, ReadingKeywords, for_second_file
from kdeheat.options.run import DRY_RUN, RunKeywords
from kdeheat.options.smoothing import BANDWIDTH, BOUNDARY, KERNEL
from kdeheat.paths import FilePath

option = partial(Option, "Streets")
for_streets = partial(for_second_file, "Streets", "streets")


class StreetKeywords(TypedDict, total=False):
    streets_layer: Annotated[ColumnName | None, for_streets("layer")]
    streets_crs: Annotated[object, for_streets("src_crs")]
    streets_where: Annotated[Where | None, for_streets("where")]
    join_crossings: Annotated[
        bool, option("Join streets that cross", SWITCH, "Join streets that cross with no shared vertex.")
    ]
    piece: Annotated[
        Length,
        option("Length of a piece", LENGTH, "Longest piece that gets one value.", default=10, unit="m"),
    ]
    boundary: Annotated[
        object,
        replace(BOUNDARY, section="Streets", help="Polygons of the study area. Streets are cut at its edge."),
    ]
    bbox: Annotated[
        Sequence[float] | None,
        replace(BBOX, section="Streets", help="Write only the pieces in this extent, in degrees."),
    ]
    dst_crs: Annotated[object, replace(DST_CRS, section="Streets")]


class StreetSmoothingKeywords(TypedDict, total=False):
    snap: Annotated[
        Length,
        option(
            "Farthest from a street",
            LENGTH,
            "Farthest that a point moves to a street.",
            default=100,
            unit="m",
        ),
    ]
    bandwidth: Annotated[
        Length | None,
        replace(
            BANDWIDTH,
            help="Measured along the streets, such as 200m; 0.5x for half the default; or arcgis.",
            otherwise="30m to 500m, by the points' spread",
            choices=("arcgis",),
            metavar="",
        ),
    ]
    kernel: Annotated[str, KERNEL]
    junctions: Annotated[
        str,
        smoothing.option(
            "Rule at junctions",
            CHOICE,
            "The kernel beyond a junction.",
            default="normalized",
            choices=("normalized", "shortest", "split", "continuous"),
            metavar="RULE",
        ),
    ]


class NetworkKeywords(
    ReadingKeywords,
    StreetKeywords,
    StreetSmoothingKeywords,
    BandKeywords,
    LayerFileKeywords,
    RunKeywords,
    total=False,
):
    out: Annotated[
        FilePath | None,
        out(
            "Density along streets",
            "The pieces, as .gpkg or .geojson. The QGIS style goes beside them.",
            "gpkg",
            "geojson",
        ),
    ]
    dry_run: Annotated[bool, DRY_RUN]


NETWORK = Options(
    NetworkKeywords,
    command="network",
    dialog="Density along streets",
    main=("streets", "out", "bandwidth", "weight"),
    unsupported={
        "bandwidth_field": "Along streets, all the points share one bandwidth. Leave it out.",
        "barriers": "Weight follows only the streets. Leave out those that are closed, with --streets-where.",
    },
    points=INPUT,
    streets=option(
        "Streets", LINES, "Lines in any vector format, or OpenStreetMap XML or PBF.", required=True
    ),
    by=replace(BY, help="Also a density for each category in this column."),
)
WRITE_STREETS = Options(LayerFileKeywords, path=output.option("File", OUTPUT, "A .gpkg or a .geojson."))
