"""The options for barriers."""

from functools import partial
from typing import Annotated, TypedDict

from kdeheat.options.kinds import SHAPES, ColumnName, Where
from kdeheat.options.option import Option
from kdeheat.options.reading import for_second_file

for_barriers = partial(for_second_file, "Barriers", "barriers")


class BarrierKeywords(TypedDict, total=False):
    barriers: Annotated[
        object,
        Option(
            "Barriers",
            "Barriers, such as rivers",
            SHAPES,
            "Lines and polygons that distances go around, such as rivers and railways. "
            "--edge is then diggle, or none.",
        ),
    ]
    barriers_layer: Annotated[ColumnName | None, for_barriers("layer")]
    barriers_crs: Annotated[object, for_barriers("src_crs")]
    barriers_where: Annotated[Where | None, for_barriers("where")]
