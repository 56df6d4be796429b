"""What the results share."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from kdeheat.machine.native import fallback_warnings


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    warnings: list[str]
    _inputs: tuple[Path, ...] = ()
    """The files that it came from, which are never overwritten."""
    _outputs: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.warnings.extend(warning for warning in fallback_warnings() if warning not in self.warnings)

    def _wrote(self, paths: list[Path]) -> list[Path]:
        self._outputs.extend(str(path) for path in paths if str(path) not in self._outputs)
        return paths
