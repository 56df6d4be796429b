"""What the results share."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from kdeheat import __version__
from kdeheat.machine.native import fallback_warnings
from kdeheat.options.record import RunRecord, current_record
from kdeheat.writers.tags import PREFIX
from kdeheat.writers.text import printable


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    warnings: list[str]
    _inputs: tuple[Path, ...] = ()
    """The files that it came from, which are never overwritten."""
    _outputs: list[str] = field(default_factory=list)
    _record: RunRecord = field(default_factory=current_record)

    def __post_init__(self) -> None:
        self._warn(fallback_warnings())

    def _warn(self, warnings: Iterable[str]) -> None:
        self.warnings.extend(warning for warning in warnings if warning not in self.warnings)

    def _metadata_for(self, layer: Path) -> dict[str, str]:
        """A GeoPackage keeps the record of the run, under the names of a GeoTIFF's tags."""
        if layer.suffix.lower() != ".gpkg":
            return {}
        stored = self._record.stored
        # A file's name need not be valid UTF-8.
        command = {f"{PREFIX}COMMAND": printable(json.dumps(stored, ensure_ascii=False))} if stored else {}
        return {f"{PREFIX}VERSION": __version__, **command}

    def _wrote(self, paths: list[Path]) -> list[Path]:
        self._outputs.extend(str(path) for path in paths if str(path) not in self._outputs)
        return paths
