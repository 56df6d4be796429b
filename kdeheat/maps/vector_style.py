"""QGIS styles for the polygons of contours and hotspots, and whether one may be written beside a layer."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from kdeheat.maps.palettes import Colour
from kdeheat.maps.style import OPACITY, escape, is_restyled

_HOTSPOT = (200, 30, 45)
_SIGNIFICANT = {"high": (90, 10, 20), "low": (10, 35, 80)}

_STYLE = """\
<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology|Labeling" labelsEnabled="{has_labels:d}">
{renderer}{labels}
  <layerGeometryType>2</layerGeometryType>
</qgis>
"""
_ONE_SYMBOL = """\
  <renderer-v2 type="singleSymbol">
    <symbols>{}
    </symbols>
  </renderer-v2>"""
_CATEGORIES = """\
  <renderer-v2 type="categorizedSymbol" attr="{field}">
    <categories>{categories}
    </categories>
    <symbols>{symbols}
    </symbols>
  </renderer-v2>"""
_CATEGORY = '\n      <category symbol="{}" value="{}" label="{}" render="true"/>'
_SYMBOL = """
      <symbol name="{name}" type="fill" alpha="1">
        <layer class="SimpleFill" enabled="1">
          <prop k="color" v="{colour},{alpha}"/>
          <prop k="outline_color" v="{colour},255"/>
          <prop k="outline_width" v="{width_mm}"/>
          <prop k="outline_style" v="{line}"/>
          <prop k="joinstyle" v="round"/>
        </layer>
      </symbol>"""
# Over a point inside the largest part, and the lower the number the likelier to be kept where labels collide.
_LABELS = """
  <labeling type="simple">
    <settings>
      <text-style fieldName="{field}" fontSize="11" fontWeight="75" fontBold="1" textColor="35,35,35,255">
        <text-buffer bufferDraw="1" bufferSize="0.9" bufferSizeUnits="MM" bufferColor="255,255,255,255"/>
      </text-style>
      <placement placement="1" quadOffset="4" centroidWhole="1" centroidInside="1"/>
      <rendering drawLabels="1" labelPerPart="0" obstacle="0"/>
      <dd_properties>
        <Option type="Map">
          <Option name="properties" type="Map">
            <Option name="Priority" type="Map">
              <Option name="active" type="bool" value="true"/>
              <Option name="type" type="int" value="3"/>
              <Option name="expression" type="QString" value="10.0 / &quot;{field}&quot;"/>
            </Option>
          </Option>
          <Option name="type" type="QString" value="collection"/>
        </Option>
      </dd_properties>
    </settings>
  </labeling>"""


def hotspot_style() -> str:
    """Outlines that let the surface show through, each labelled with its rank."""
    renderer = _ONE_SYMBOL.format(_symbol(0, _HOTSPOT, 0.15, 0.5))
    return _STYLE.format(has_labels=True, renderer=renderer, labels=_LABELS.format(field="rank"))


def class_style(field: str, classes: Mapping[float, tuple[Colour, str]], *, are_nested: bool = False) -> str:
    """A colour and a label for each value of `field`. Nested areas are fainter, and outlined."""
    opacity, width_mm = (OPACITY / 2, 0.4) if are_nested else (OPACITY, 0)
    categories = (
        _CATEGORY.format(index, f"{value:.15g}", escape(label))
        for index, (value, (_, label)) in enumerate(classes.items())
    )
    symbols = (
        _symbol(index, colour, opacity, width_mm) for index, (colour, _) in enumerate(classes.values())
    )
    renderer = _CATEGORIES.format(field=field, categories="".join(categories), symbols="".join(symbols))
    return _STYLE.format(has_labels=False, renderer=renderer, labels="")


def significance_style() -> str:
    """Bare outlines, to lie over the ratio."""
    categories = (_CATEGORY.format(i, kind, f"significantly {kind}") for i, kind in enumerate(_SIGNIFICANT))
    symbols = (_symbol(i, colour, 0, 0.6) for i, colour in enumerate(_SIGNIFICANT.values()))
    renderer = _CATEGORIES.format(field="kind", categories="".join(categories), symbols="".join(symbols))
    return _STYLE.format(has_labels=False, renderer=renderer, labels="")


def _symbol(name: int, colour: Colour, opacity: float, width_mm: float) -> str:
    line = "solid" if width_mm else "no"
    rgb = ",".join(map(str, colour))
    return _SYMBOL.format(name=name, colour=rgb, alpha=round(255 * opacity), width_mm=width_mm, line=line)


def style_beside(layer: Path, inputs: Sequence[Path], overwrite: bool) -> tuple[Path | None, list[str]]:
    """Where QGIS looks for the layer's style; or None and a warning, if that file must stay as it is."""
    style = layer.with_suffix(".qml")
    rasters = (*inputs, *(layer.with_suffix(ending) for ending in (".tif", ".tiff")))
    for other in rasters:
        if other.exists() and os.path.realpath(other.with_suffix(".qml")) == os.path.realpath(style):
            return None, [f"{layer} has no style, since {style} belongs to {other}. Give it another name."]
    if is_restyled(style):
        return None, [f"{style} was restyled, so it is kept. Delete it to get a new one."]
    if style.exists() and not (overwrite and style.is_file()):
        return None, [f"{style} exists, so it is kept. Delete it to get a new one."]
    return style, []
