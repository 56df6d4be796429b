"""The QGIS style of a layer of zones: filled by class, with the hot and the cold spots outlined."""

from __future__ import annotations

from pathlib import Path

from kdeheat.maps.legend import listed_classes
from kdeheat.maps.palettes import Colour
from kdeheat.maps.scene import Classes
from kdeheat.maps.style import OPACITY, escape, write_sealed

_EMPTY = (240, 240, 240)
_UNKNOWN = (150, 150, 150)
_EDGE = (255, 255, 255)
_SPOTS = {"hot": (25, 25, 25), "cold": (30, 70, 170)}

_STYLE = """\
<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <renderer-v2 type="RuleRenderer" symbollevels="1">
    <rules key="zones">{rules}
    </rules>
    <symbols>{symbols}
    </symbols>
  </renderer-v2>
  <layerGeometryType>2</layerGeometryType>
</qgis>
"""
_RULE = '\n      <rule key="rule{0}" symbol="{0}" filter="{1}" label="{2}"/>'
_SYMBOL = '\n      <symbol name="{}" type="fill" alpha="1">{}\n      </symbol>'
_FILL = """
        <layer class="SimpleFill" pass="{level}" enabled="1">
          <prop k="color" v="{colour},{alpha}"/>
          <prop k="style" v="{pattern}"/>
          <prop k="outline_color" v="{edge},255"/>
          <prop k="outline_width" v="{width_mm}"/>
          <prop k="joinstyle" v="round"/>
        </layer>"""


def write_zone_style(field: str, classes: Classes, path: Path, *, is_tested: bool) -> None:
    """Colour the zones by their attribute `field`."""
    legend = classes.legend
    scale, labels = listed_classes(classes.scale, legend)

    name = f'"{field}"'
    rules = [(f"{name} = 0", f"0 {legend.title}", _fill(_EMPTY))]  # a legend in QGIS has no title
    lowers = [f"{name} > 0", *(f"{name} > 0 AND {name} >= {limit!r}" for limit in scale.breaks)]
    uppers = [*(f" AND {name} < {limit!r}" for limit in scale.breaks), ""]
    for lower, upper, label, colour in zip(lowers, uppers, labels, scale.colours, strict=False):
        rules.append((lower + upper, label, _fill(colour)))
    if legend.no_data:
        rules.append((f"{name} IS NULL", legend.no_data, _fill(_UNKNOWN, "b_diagonal")))
    if is_tested:
        for spot, colour in _SPOTS.items():
            rules.append((f"\"spot\" = '{spot}'", f"{spot} spot", _fill(colour, "no", colour, 0.7, level=1)))
    text = _STYLE.format(
        rules="".join(
            _RULE.format(i, escape(test), escape(label)) for i, (test, label, _) in enumerate(rules)
        ),
        symbols="".join(_SYMBOL.format(i, fill) for i, (_, _, fill) in enumerate(rules)),
    )
    write_sealed(text, path)


def _fill(
    colour: Colour, pattern: str = "solid", edge: Colour = _EDGE, width_mm: float = 0.1, level: int = 0
) -> str:
    return _FILL.format(
        level=level,
        colour=",".join(map(str, colour)),
        alpha=round(255 * OPACITY),
        pattern=pattern,
        edge=",".join(map(str, edge)),
        width_mm=width_mm,
    )
