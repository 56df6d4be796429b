"""kdeheat render: recolour a raster without recomputing it."""

from typing import Any

from kdeheat.cli.command import command
from kdeheat.cli.console import Console
from kdeheat.options.commands.render import RENDER


@command(
    RENDER,
    "kdeheat render density.tif --out map.png --palette viridis --classify log",
    'kdeheat render density.tif --figure map.pdf --title "Shops in Helsinki"',
    "kdeheat render density.tif --breaks 500,1000,2000 --qml density.qml",
)
def render(console: Console, **given: Any) -> None:
    """Recolour a raster without recomputing it.

    With no colour option, the colours are those that the raster was written with.
    """
    from kdeheat import render
    from kdeheat.geo.units import format_number

    summary = render(progress=console.progress, **given).summary()
    span = summary["scale"]
    ramp = f"continuous, from {format_number(span['from'])} to {format_number(span['to'])}"
    classes = [f"{entry['color']}  {entry['label']}" for entry in summary["classes"]] or [ramp]
    # The labels of classes may be "per 1,000", or "2x" for a log-risk. A ramp's ends are as stored.
    unit = summary["legend_title"] if summary["classes"] else summary["unit"]
    lines = [("Unit", unit if summary["unit"] else "not known")]
    for label, texts in (("Colours", classes), ("Note", summary["notes"]), ("Wrote", summary["outputs"])):
        lines += [("" if index else label, text) for index, text in enumerate(texts)]
    console.finish(summary, lines)
