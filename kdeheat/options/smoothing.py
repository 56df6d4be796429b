"""The options of the estimate: its kernel, its boundary and its unit."""

from functools import partial
from typing import Annotated, TypedDict

from kdeheat.options.kinds import CHOICE, COLUMN, INTEGER, LENGTH, POLYGONS, SWITCH, ColumnName, Length
from kdeheat.options.option import Option, either

option = partial(Option, "Estimate")

RULES = ("arcgis", "scott", "silverman", "cv", "cv-likelihood", "oversmooth")
VALUES = ("density", "probability", "count", "relative")

BANDWIDTH = option(
    "Radius",
    LENGTH,
    f"A length (500m, 2km, 0.5mi, 300ft), a multiple of the default (0.5x), or a rule: {either(RULES)}.",
    otherwise="arcgis",
    unit="m",
    choices=RULES,
    flags=("--bandwidth", "--radius"),
    metavar="LENGTH|RULE",
    python_help="It is the kernel's radius, or the Gaussian's standard deviation.",
)
BANDWIDTH_FIELD = option("Each point's own radius, in metres", COLUMN, "Each point's bandwidth, in metres.")
KERNEL = option(
    "Kernel",
    CHOICE,
    "The kernel's shape.",
    default="quartic",
    choices=("quartic", "epanechnikov", "triweight", "uniform", "triangular", "gaussian"),
)
BOUNDARY = option(
    "Study area",
    POLYGONS,
    'Polygons of the study area, or "hull" for the convex hull of the points.',
    choices=("hull",),
)
EDGE = option(
    "Correction at the boundary",
    CHOICE,
    "Correction at the boundary, or at barriers.",
    otherwise="renormalize; diggle with barriers",
    choices=("none", "renormalize", "diggle", "linear"),
)
METHOD = option(
    "Distances", CHOICE, "How to measure distances.", default="auto", choices=("auto", "planar", "geodesic")
)
AREA_UNIT = option(
    "Unit of area",
    CHOICE,
    "The area that values are per.",
    otherwise="km2",
    choices=("km2", "m2", "ha", "mi2", "acre"),
    metavar="UNIT",
)
MIN_POINTS = option(
    "Fewest points for a cell", INTEGER, "Leave out cells with fewer points within the radius.", default=5
)


class SmoothingKeywords(TypedDict, total=False):
    bandwidth: Annotated[Length | None, BANDWIDTH]
    kernel: Annotated[str, KERNEL]
    adaptive: Annotated[
        bool,
        option(
            "Narrow the kernels where points are dense", SWITCH, "Narrow the kernels where points are dense."
        ),
    ]
    bandwidth_field: Annotated[ColumnName | None, BANDWIDTH_FIELD]
    boundary: Annotated[object, BOUNDARY]
    edge: Annotated[str | None, EDGE]
    method: Annotated[str, METHOD]


class UnitKeywords(TypedDict, total=False):
    values: Annotated[
        str,
        option("Values", CHOICE, "What the values are.", default="density", choices=VALUES, metavar="KIND"),
    ]
    area_unit: Annotated[str | None, AREA_UNIT]
