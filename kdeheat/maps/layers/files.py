"""Where a layer goes, and what goes with it: its QGIS style and the finished maps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kdeheat.maps.classes import Colouring
from kdeheat.maps.options import MapOptions
from kdeheat.maps.vector_style import style_beside
from kdeheat.writers.atomic import check_writable


@dataclass(frozen=True)
class LayerFiles:
    path: Path
    has_style: bool
    overwrite: bool
    colouring: Colouring
    maps: MapOptions

    @classmethod
    def parse(cls, path: Path, keywords: Mapping[str, Any]) -> LayerFiles:
        """From LayerFileKeywords."""
        colouring = Colouring.parse(**keywords)
        return cls(path, keywords["qml"], keywords["overwrite"], colouring, MapOptions.parse(**keywords))

    @property
    def is_table(self) -> bool:
        """Whether it is a CSV, which has neither shapes nor a style."""
        return self.path.suffix.lower() == ".csv"

    def style(self, shape_files: Sequence[Path]) -> tuple[Path | None, list[str]]:
        """Its path, if one is to be written; and warnings.

        QGIS would also apply it to streets or zones from `shape_files` of the same name, but not to points.
        """
        if self.is_table or not self.has_style:
            return None, []
        return style_beside(self.path, shape_files, self.overwrite)

    def check(self, inputs: Iterable[Path], style: Path | None = None) -> list[Path]:
        """Refuse now what writing would, and return the paths that it would write."""
        paths = [self.path, *([style] if style else []), *self.maps.paths]
        check_writable(paths, inputs=[*inputs, *self.maps.inputs], overwrite=self.overwrite)
        return paths
