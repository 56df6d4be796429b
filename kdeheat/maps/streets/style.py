"""The QGIS style of a layer of street pieces: darker and wider by class, with the densest drawn last."""

from __future__ import annotations

import math
import sys
from pathlib import Path

import numpy as np

from kdeheat.maps.legend import listed_classes
from kdeheat.maps.palettes import Colour
from kdeheat.maps.scene import Classes
from kdeheat.maps.style import escape, write_sealed

_EMPTY = ((190, 190, 190), 0.15)
_WIDTHS_MM = (0.6, 1.6)
_CASING = ((128, 128, 128), 0.16)  # so that a pale class shows on white

_STYLE = """\
<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <renderer-v2 type="graduatedSymbol" attr="{field}" graduatedMethod="GraduatedColor" symbollevels="1">
    <ranges>{ranges}
    </ranges>
    <symbols>{symbols}
    </symbols>
  </renderer-v2>
  <layerGeometryType>1</layerGeometryType>
</qgis>
"""
_RANGE = '\n      <range symbol="{}" lower="{!r}" upper="{!r}" label="{}" render="true"/>'
_SYMBOL = '\n      <symbol name="{}" type="line" alpha="1">{}\n      </symbol>'
_STROKE = """
        <layer class="SimpleLine" pass="{level}" enabled="1">
          <prop k="line_color" v="{colour},255"/>
          <prop k="line_width" v="{width_mm:.2f}"/>
          <prop k="line_width_unit" v="MM"/>
          <prop k="capstyle" v="round"/>
          <prop k="joinstyle" v="round"/>
        </layer>"""


def write_street_style(field: str, band_name: str | None, classes: Classes, path: Path) -> None:
    """Colour the pieces by their attribute `field`, which holds the band `band_name` if there are bands."""
    legend = classes.legend
    scale, labels = listed_classes(classes.scale, legend)
    title = legend.title if band_name is None else f"{legend.title} ({band_name})"
    labels = [f"0 {title}", *labels]  # a legend in QGIS has no title
    # QGIS takes the first range that holds a value, both limits included. A break belongs to the class above.
    uppers = [0.0, *(math.nextafter(limit, -math.inf) for limit in scale.breaks), sys.float_info.max]
    ranges = zip([0.0, *uppers], uppers, map(escape, labels), strict=False)
    widths_mm = np.linspace(*_WIDTHS_MM, len(scale.colours))
    strokes = [
        _stroke(0, *_EMPTY),
        *(
            _stroke(1, _CASING[0], width_mm + _CASING[1]) + _stroke(2 + index, colour, width_mm)
            for index, (colour, width_mm) in enumerate(zip(scale.colours, widths_mm, strict=True))
        ),
    ]
    text = _STYLE.format(
        field=escape(field),
        ranges="".join(_RANGE.format(index, *each) for index, each in enumerate(ranges)),
        symbols="".join(_SYMBOL.format(*each) for each in enumerate(strokes[: len(labels)])),
    )
    write_sealed(text, path)


def _stroke(level: int, colour: Colour, width_mm: float) -> str:
    return _STROKE.format(level=level, colour=",".join(map(str, colour)), width_mm=width_mm)
