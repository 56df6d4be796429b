"""The options that say how to read a table of points."""

from functools import partial

from kdeheat.cli.command import option, together

input_option = partial(option, "Input")

place_columns = together(
    input_option("--x", metavar="COL", help="Longitude or easting column: a name, or a number from 1."),
    input_option("--y", metavar="COL", help="Latitude or northing column."),
    input_option(
        "--xy",
        metavar="COL",
        help="Both coordinates in one column: WKT or a pair. COL:lonlat or COL:latlon gives the order.",
    ),
    input_option(
        "--xy-scale", metavar="FACTOR", type=float, help="Multiply the coordinates by this, such as 1e-7."
    ),
    input_option("--src-crs", metavar="CRS", help="CRS of the input, such as EPSG:3067, gcj02 or bd09."),
    input_option("--drop-strays", is_flag=True, help="Skip the few rows that lie far from all the rest."),
)
table_reading = together(
    input_option("--weight", metavar="COL", help='Weight column. [default: one called "weight"]'),
    input_option("--no-weight", is_flag=True, help="Count every row once."),
    input_option("--encoding", metavar="NAME", help="Text encoding. [default: detected]"),
    input_option("--delimiter", metavar="CHAR", help="Field separator. [default: detected]"),
    input_option("--layer", metavar="NAME", help="Layer, sheet or JSON path, in a file that has several."),
    input_option(
        "--where",
        metavar="COL=VALUE",
        multiple=True,
        help='Use only these rows. Also != < <= > >=, as in "year>=2020". Repeatable.',
    ),
    input_option(
        "--time-format", metavar="CODES", help="How dates are written, such as %d/%m/%Y. [default: detected]"
    ),
    input_option("--strict", is_flag=True, help="Fail on an unusable row instead of skipping it."),
)
reading = together(place_columns, table_reading)
