"""What every figure shares: fonts that have the user's characters, and matplotlib's settings."""

from __future__ import annotations

import contextlib
import io
import logging
import os
import re
import sys
import threading
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from kdeheat.errors import UsageError, optional

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.transforms import Bbox
    from PIL import Image

INK = "#222222"
MUTED = "#5c6166"
FRAME = "#9aa0a6"
HATCH_COLOUR = "#cdd1d5"
HATCH = "/////"

_BASE = "DejaVu Sans"
"""matplotlib brings it along. It has Latin, Greek and Cyrillic."""

# The scripts share characters but draw some differently, so the text's own script comes first.
_CHINESE = ("Noto Sans CJK SC", "Source Han Sans SC", "Microsoft YaHei", "PingFang SC", "WenQuanYi Zen Hei")
_JAPANESE = ("Noto Sans CJK JP", "Source Han Sans JP", "Yu Gothic", "Meiryo", "Hiragino Sans", "IPAGothic")
_KOREAN = ("Noto Sans CJK KR", "Source Han Sans KR", "Malgun Gothic", "Apple SD Gothic Neo", "NanumGothic")

_MOST_PIXELS = 60_000_000

_SETTINGS = {
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,
    "text.hinting": "no_hinting",  # so that text is as wide as it was measured to be, at any dpi
    "agg.path.chunksize": 50_000,  # or a city's streets in one path are too much for the renderer
    "hatch.color": HATCH_COLOUR,
    "hatch.linewidth": 0.4,
    "svg.fonttype": "none",
    "svg.hashsalt": "kdeheat",
    "pdf.fonttype": 42,  # TrueType, which publishers ask for
}

_ONE_AT_A_TIME = threading.RLock()
"""matplotlib's settings belong to the whole process. Threads that overlapped would put back each other's."""


def load_matplotlib(flag: str = "--figure") -> None:
    """Import it quietly, or say how to install it."""
    logger = logging.getLogger("matplotlib")
    if not logger.handlers:  # or Python prints its remarks on font caches
        logger.addHandler(logging.NullHandler())
    with _ONE_AT_A_TIME:
        # Jupyter hands its backend down to programs that may not have it, and then the import itself fails.
        backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
        try:
            matplotlib = optional("matplotlib", flag)
        finally:
            if backend:
                os.environ["MPLBACKEND"] = backend
        if backend:
            with contextlib.suppress(ValueError):  # figures here need no backend, but the user's own may
                matplotlib.rcParams["backend"] = backend


@contextlib.contextmanager
def drawing(texts: Iterable[str], towns: Iterable[str] = ()) -> Iterator[list[str]]:
    """Build and save a figure within this. `texts` are the user's, and it gives the warnings about them.

    `towns` get fonts too, but no warning, since few of them will be drawn.
    Text is drawn as typed, with no mathematics between dollar signs, whatever the user's matplotlibrc says.
    """
    load_matplotlib()
    from matplotlib import style

    text = "".join(texts)
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        families, missing = _families(text + "".join(towns))
        missing = "".join(character for character in missing if character in text)
        warning = (
            f'No font was found for "{missing[:12]}", so the figure shows boxes. '
            "Install one that has them, such as Noto Sans CJK for Chinese, Japanese and Korean."
        )
        with style.context(["default", _SETTINGS, {"font.family": [*families, "sans-serif"]}]):
            yield [warning] if missing else []


def save(figure: Figure, path: Path, dpi: int, crop: Bbox) -> None:
    """Undated, so that the same figure is the same file. `crop` is in inches."""
    kind = path.suffix.lower().removeprefix(".")
    # In memory first: when a disk fills, matplotlib's PDF writer fails again as it tidies up.
    content = io.BytesIO()
    if kind in ("tif", "tiff"):
        pixels(figure, dpi, crop).save(content, "TIFF", compression="tiff_lzw", dpi=(dpi, dpi))
    else:
        if kind == "png":
            crop = _in_whole_pixels(crop, dpi)
        if kind == "pdf":
            _outline_unembeddable(figure)
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
        figure.savefig(content, format=kind, dpi=dpi, bbox_inches=crop, metadata=undated)
    path.write_bytes(content.getbuffer())


def pixels(figure: Figure, dpi: int, crop: Bbox) -> Image.Image:
    """In RGB: journals refuse a TIFF that has transparency."""
    from PIL import Image

    with io.BytesIO() as uncompressed:
        figure.savefig(uncompressed, format="tiff", dpi=dpi, bbox_inches=_in_whole_pixels(crop, dpi))
        return Image.open(uncompressed).convert("RGB")


def _in_whole_pixels(crop: Bbox, dpi: int) -> Bbox:
    """To the nearest, where matplotlib would round down."""
    width, height = (round(inches * dpi) for inches in crop.size)
    if width * height > _MOST_PIXELS:
        raise UsageError(
            f"The figure would be {width:,} x {height:,} pixels; the limit is {_MOST_PIXELS:,} in all. "
            "Give a lower --dpi, or write a .pdf."
        )
    return crop.from_bounds(crop.x0, crop.y0, (width + 1e-6) / dpi, (height + 1e-6) / dpi)


def _outline_unembeddable(figure: Figure) -> None:
    """Publishers refuse Type 3 fonts, and matplotlib's other way of embedding spoils the OpenType fonts that
    CJK often comes in. So text that needs one of those is drawn as shapes."""
    from fontTools.ttLib import TTFont
    from matplotlib import font_manager, rcParams
    from matplotlib.patheffects import Normal
    from matplotlib.text import Text

    def is_truetype(family: str) -> bool:
        file = font_manager.findfont(font_manager.FontProperties(family=[family]))
        with TTFont(file, fontNumber=0, lazy=True) as font:
            return "glyf" in font

    if all(map(is_truetype, rcParams["font.family"])):
        return
    for text in figure.findobj(Text):
        if _lacking(font_manager.findfont(_BASE), text.get_text()) and not text.get_path_effects():
            text.set_path_effects([Normal()])


def _lacking(file: str, characters: str) -> str:
    """Those of the characters that are drawn, and that this font does not have."""
    from matplotlib import font_manager

    visible = [c for c in dict.fromkeys(characters) if unicodedata.category(c) not in ("Cc", "Cf", "Zs")]
    try:
        font = font_manager.get_font(file)
    except (OSError, RuntimeError):
        return "".join(visible)
    return "".join(c for c in visible if not font.get_char_index(ord(c)))


def _families(text: str) -> tuple[list[str], str]:
    """Installed font families that between them have the characters of `text`, and those that none has."""
    from matplotlib import font_manager

    families = [_BASE]
    missing = _lacking(font_manager.findfont(_BASE), text)
    if missing:
        for name, file in _installed(text):
            if name not in families and (left := _lacking(file, missing)) != missing:
                families.append(name)
                missing = left
            if not missing:
                break
    return families, missing


def _installed(text: str) -> list[tuple[str, str]]:
    """Each installed font's family and file, the likeliest for `text` first."""
    from matplotlib import font_manager

    manager = font_manager.fontManager
    # matplotlib lists the fonts once, and would never see one installed on our own advice.
    for file in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            manager.addfont(file)
    own: tuple[str, ...] = _CHINESE
    if re.search("[ぁ-ヿ]", text):
        own = _JAPANESE
    elif re.search("[가-힣]", text):
        own = _KOREAN
    liked = [*own, *_CHINESE, *_JAPANESE, *_KOREAN]
    # "Last Resort" fonts have a box for every character.
    fonts = {(font.name, font.fname) for font in manager.ttflist if not re.search("Last ?Resort", font.name)}
    return sorted(
        fonts, key=lambda f: (liked.index(f[0]) if f[0] in liked else len(liked), "Sans" not in f[0], f)
    )
