"""The QGIS style, which colours the GeoTIFF as the PNG is coloured."""

from __future__ import annotations

import math
import re
import zlib
from bisect import bisect_right
from pathlib import Path

from kdeheat.maps.legend import Legend
from kdeheat.maps.palettes import Colour, hex_colour
from kdeheat.maps.scale import Scale
from kdeheat.maps.scene import Classes
from kdeheat.surface import Surface
from kdeheat.writers.text import printable

_Item = tuple[float, Colour | None, str]
"""A value, its colour (None for transparent) and its label."""

OPACITY = 0.75
"""So that a base map shows through."""
_NEAR_ZERO = 1e-300
_RAMP_STOPS = 65

_SEAL = "<!-- Written by kdeheat, which replaces this file unless it has been changed. Checksum {:08x} -->\n"

_STYLE = """\
<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology|CustomProperties">
  <customproperties>{properties}
  </customproperties>
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="{band}" opacity="{opacity}" alphaBand="-1"
        classificationMin="{low!r}" classificationMax="{top!r}">
      <rastershader>
        <colorrampshader colorRampType="{kind}" classificationMode="1" clip="0"
            minimumValue="{low!r}" maximumValue="{top!r}">{items}{ramp_legend}
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
"""
_PROPERTY = '\n    <property key="kdeheat/{}" value="{}"/>'
# For a ramp, QGIS would show only the raw values at its ends.
_RAMP_LEGEND = """
          <rampLegendSettings useContinuousLegend="1" minimumLabel="{}" maximumLabel="{}"
              direction="0" orientation="2" prefix="" suffix=""/>"""
_ITEM = '\n          <item value="{!r}" color="{}" alpha="{}" label="{}"/>'


def write_style(surface: Surface, band: int, classes: Classes, path: Path) -> None:
    """`band` (from 0) is the one shown."""
    scale = classes.scale
    legend = classes.legend
    items = _ramp(scale, legend) if scale.continuous else _classes(scale, legend)
    properties = {f"band_{number}": name for number, name in enumerate(surface.band_names, 1)}
    if surface.unit:  # a legend in QGIS has no title, unless the plug-in adds one from these properties
        properties |= {"title": legend.title, "first_label": items[0][2]}
        items[0] = (*items[0][:2], legend.with_title(items[0][2]))
    if note := legend.note:
        items[-1] = (*items[-1][:2], f"{items[-1][2]}. {note}")
    text = _STYLE.format(
        properties="".join(_PROPERTY.format(key, escape(text)) for key, text in properties.items()),
        ramp_legend=_RAMP_LEGEND.format(escape(items[0][2]), escape(items[-1][2]))
        if scale.continuous
        else "",
        band=band + 1,
        opacity=OPACITY,
        low=scale.low,
        top=scale.top,
        kind="INTERPOLATED" if scale.continuous else "DISCRETE",
        items="".join(
            _ITEM.format(value, hex_colour(colour or (255, 255, 255)), 255 if colour else 0, escape(label))
            for value, colour, label in items
        ),
    )
    write_sealed(text, path)


def write_sealed(style: str, path: Path) -> None:
    """With a checksum, by which `is_restyled` knows it."""
    text = style.encode()
    path.write_bytes(text + _SEAL.format(zlib.crc32(text)).encode())


def is_restyled(path: Path) -> bool:
    """Whether there is a style at `path` that is not just as kdeheat wrote it."""
    try:
        # Version control may have changed the line ends.
        text = path.read_bytes().replace(b"\r\n", b"\n") if path.is_file() else b""
    except OSError:
        return True
    sealed = re.fullmatch(rb"(.*</qgis>\n)<!--[^<>]* ([0-9a-f]{8}) -->\n", text, re.DOTALL)
    return bool(text) and not (sealed and int(sealed[2], 16) == zlib.crc32(sealed[1]))


def _classes(scale: Scale, legend: Legend) -> list[_Item]:
    """QGIS takes an item's value as its inclusive upper limit, where ours belongs to the class above."""
    uppers = [math.nextafter(limit, -math.inf) if limit else -_NEAR_ZERO for limit in scale.breaks]
    labels = [entry.text for entry in legend.entries] or [""] * len(scale.colours)
    items: list[_Item] = list(zip([*uppers, math.inf], scale.colours, labels, strict=True))
    if scale.baseline is not None:
        return items
    at = bisect_right(scale.breaks, 0)
    below_zero = [(-_NEAR_ZERO, *items[at][1:])] if scale.lowest < 0 and 0 not in scale.breaks else []
    return [*items[:at], *below_zero, (0.0, None, "0"), *items[at:]]


def _ramp(scale: Scale, legend: Legend) -> list[_Item]:
    def colour(value: float) -> Colour:
        return scale.colours[bisect_right(scale.breaks, value)]

    values = [scale.low + (scale.top - scale.low) * i / (_RAMP_STOPS - 1) for i in range(_RAMP_STOPS)]
    labels = legend.unit.labels(values)
    if scale.baseline is not None:
        return list(zip(values, map(colour, values), labels, strict=True))
    items: list[_Item] = [(v, colour(v), label) for v, label in zip(values, labels, strict=True) if v]
    if scale.low <= 0:
        sides = [-_NEAR_ZERO, _NEAR_ZERO] if scale.lowest < 0 else [_NEAR_ZERO]
        items += [(0.0, None, "0"), *((side, colour(side), "") for side in sides)]
    return sorted(items, key=lambda item: item[0])


def escape(text: str) -> str:
    return (
        printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace('"', "&quot;")
    )
