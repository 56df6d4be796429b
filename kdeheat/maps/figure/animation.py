"""An animation of the bands: the figure of one panel, drawn for each in turn, one frame at a time."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox
from PIL import GifImagePlugin, Image, ImageChops

from kdeheat.maps.figure.fonts import INK, pixels
from kdeheat.maps.figure.ground import LAND, WATER
from kdeheat.maps.figure.map import Sheet
from kdeheat.maps.figure.options import FigureOptions
from kdeheat.maps.figure.text import TextStyle
from kdeheat.maps.palettes import Colour
from kdeheat.maps.scene import Scene

_USUAL_DPI = 120
_NAME = TextStyle(12, lines=1)
_MOST_CLASS_COLOURS = 128


def write_animation(scene: Scene, options: FigureOptions, path: Path) -> list[str]:
    """Returns warnings."""
    with Sheet.of(scene, 1, options) as sheet:
        durations = frame_durations(len(scene.bands))
        if path.suffix.lower() == ".gif":
            with path.open("wb") as file:
                _write_gif(_frames(sheet), durations, scene.scale.colours, file)
        else:
            # Pillow takes the frames of a WebP one at a time only from another animation.
            with tempfile.TemporaryFile() as draft:
                _write_gif(_frames(sheet), durations, scene.scale.colours, draft)
                with Image.open(draft) as gif, path.open("wb") as file:
                    gif.save(
                        file, "WEBP", save_all=True, lossless=True, quality=25, duration=durations, loop=0
                    )
    return sheet.warnings


def frame_durations(frames: int) -> list[int]:
    """In milliseconds. Short animations go slowly, and each rests on its last frame."""
    each = 10 * int(np.clip(1200 / frames, 10, 80))
    return [each] * (frames - 1) + [each + 1000]


def _frames(sheet: Sheet) -> Iterator[Image.Image]:
    bands = sheet.panels.scene.bands
    frame = sheet.layout.frame(0)
    progress = Rectangle((0, frame.y1 - 0.035), 0, 0.035, fc=INK, linewidth=0, zorder=9)
    sheet.figure.add_artist(progress)
    box: Bbox | None = None
    for index, band in enumerate(bands):
        axes = sheet.draw_panel(0, band)
        name = sheet.name_panel(0, band, _NAME)
        progress.set_width(frame.width * (index + 1) / len(bands))
        if box is None:
            sheet.surround()
            box = sheet.crop()
        yield pixels(sheet.figure, sheet.options.dpi or _USUAL_DPI, box)
        axes.remove()
        name.remove()


def _write_gif(
    frames: Iterator[Image.Image], durations: list[int], classes: Sequence[Colour], file: IO[bytes]
) -> None:
    """With one palette, so that nothing flickers, and of each frame only the part that changed."""
    palette = None
    last = None
    for frame, duration in zip(frames, durations, strict=True):
        palette = palette or _palette(frame, classes)
        indexed = frame.quantize(palette=palette, dither=Image.Dither.NONE)
        if last is None:
            file.writelines(GifImagePlugin.getheader(indexed.copy(), info={"loop": 0, "optimize": False})[0])
            box = (0, 0, *frame.size)
        else:
            box = ImageChops.difference(frame, last).getbbox() or (0, 0, 1, 1)
        file.writelines(GifImagePlugin.getdata(indexed.crop(box), box[:2], duration=duration))
        last = frame
    file.write(b";")


def _palette(frame: Image.Image, classes: Sequence[Colour]) -> Image.Image:
    """The ground and the classes exactly, their shades under lines and names, and the frame's others."""
    exact = np.array([LAND, WATER, *classes[:: math.ceil(len(classes) / _MOST_CLASS_COLOURS)]])
    few = exact[:: math.ceil(len(exact) / 12)]
    shades = np.concatenate([few * share + end * (1 - share) for share in (0.4, 0.7) for end in (34, 255)])
    count = 256 - len(exact) - len(shades)
    found = np.reshape(frame.quantize(count, Image.Quantize.MAXCOVERAGE).getpalette() or [], (-1, 3))[:count]
    others = np.concatenate([shades, found])
    # Pillow matches colours only to within a few levels, and would take a near one for an exact one.
    is_apart = np.abs(others[:, None] - exact).max(axis=2).min(axis=1) > 6
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.concatenate([exact, others[is_apart]]).astype(np.uint8).tobytes())
    return palette
