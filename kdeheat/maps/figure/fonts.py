"""What every figure shares: fonts that have the user's characters, and matplotlib's settings."""

from __future__ import annotations

import contextlib
import logging
import os
import re
import sys
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from kdeheat.errors import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, MUTED, HATCH_COLOUR = "#222222", "#5c6166", "#cdd1d5"

_BASE = "DejaVu Sans"
"""matplotlib brings it along. It has Latin, Greek and Cyrillic."""

# The scripts share characters but draw some differently, so the text's own script comes first.
_CHINESE = ("Noto Sans CJK SC", "Source Han Sans SC", "Microsoft YaHei", "PingFang SC", "WenQuanYi Zen Hei")
_JAPANESE = ("Noto Sans CJK JP", "Source Han Sans JP", "Yu Gothic", "Meiryo", "Hiragino Sans", "IPAGothic")
_KOREAN = ("Noto Sans CJK KR", "Source Han Sans KR", "Malgun Gothic", "Apple SD Gothic Neo", "NanumGothic")


def load_matplotlib(flag: str = "--figure") -> None:
    """Import it quietly, or say how to install it."""
    logger = logging.getLogger("matplotlib")
    if not logger.handlers:  # or Python prints its remarks on font caches
        logger.addHandler(logging.NullHandler())
    # Jupyter hands its backend down to programs that may not have it, and then the import itself fails.
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        matplotlib = require("matplotlib", "plot", flag)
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
    families, missing = _families(text + "".join(towns))
    missing = "".join(character for character in missing if character in text)
    settings = {
        "font.family": [*families, "sans-serif"],
        "font.size": 9,
        "text.color": INK,
        "text.parse_math": False,
        "agg.path.chunksize": 50_000,  # or a city's streets in one path are too much for the renderer
        "hatch.color": HATCH_COLOUR,
        "hatch.linewidth": 0.4,
        "svg.fonttype": "none",
        "svg.hashsalt": "kdeheat",
        # TrueType embedding, which publishers ask for, spoils the OpenType fonts that CJK often comes in.
        "pdf.fonttype": 42 if families == [_BASE] else 3,
    }
    advice = "Install one that has them, such as Noto Sans CJK for Chinese, Japanese and Korean."
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield (
            [f'No font was found for "{missing[:12]}", so the figure shows boxes. {advice}']
            if missing
            else []
        )


def save(figure: Figure, path: Path) -> None:
    """Cropped to what is drawn, and undated, so that the same figure is the same file."""
    kind = path.suffix.lower().removeprefix(".")
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with path.open("wb") as file:
        figure.savefig(file, format=kind, dpi=200, bbox_inches="tight", pad_inches=0.15, metadata=undated)


def _families(text: str) -> tuple[list[str], str]:
    """Installed font families that between them have the characters of `text`, and those that none has."""
    from matplotlib import font_manager

    def lacking(file: str, characters: str) -> str:
        try:
            font = font_manager.get_font(file)
        except (OSError, RuntimeError):
            return characters
        return "".join(c for c in characters if not font.get_char_index(ord(c)))

    visible = "".join(c for c in dict.fromkeys(text) if unicodedata.category(c) not in ("Cc", "Cf", "Zs"))
    families, missing = [_BASE], lacking(font_manager.findfont(_BASE), visible)
    if missing:
        for name, file in _installed(text):
            if name not in families and (left := lacking(file, missing)) != missing:
                families, missing = [*families, name], left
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
    own = _JAPANESE if re.search("[ぁ-ヿ]", text) else _KOREAN if re.search("[가-힣]", text) else _CHINESE
    liked = [*own, *_CHINESE, *_JAPANESE, *_KOREAN]
    # "Last Resort" fonts have a box for every character.
    fonts = {(font.name, font.fname) for font in manager.ttflist if not re.search("Last ?Resort", font.name)}
    return sorted(
        fonts, key=lambda f: (liked.index(f[0]) if f[0] in liked else len(liked), "Sans" not in f[0], f)
    )
