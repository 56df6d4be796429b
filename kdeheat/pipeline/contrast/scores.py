"""What a test gives for each cell, kept in a temporary file once it outgrows memory."""

from __future__ import annotations

import tempfile
import threading
import weakref
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kdeheat.errors import OutputError
from kdeheat.pipeline.store import MEMORY_BYTES
from kdeheat.surface import Cells


class KeptCells:
    """A CellSource of one band, whose strips are added from north to south."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(MEMORY_BYTES, prefix="kdeheat-")  # noqa: SIM115
        self._offsets: list[int] = []
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def add(self, strip: Cells) -> None:
        self._offsets.append(self._file.seek(0, 2))
        try:
            np.save(self._file, strip)
        except OSError as error:
            raise OutputError(
                f"Cannot keep the test's cells in {tempfile.gettempdir()}: {error.strerror}. "
                "Free some space, or set TMPDIR to another folder."
            ) from error

    def __call__(self, band: int) -> Iterator[Cells]:
        for offset in self._offsets:
            with self._lock:
                self._file.seek(offset)
                strip = np.load(self._file)
            yield strip


@dataclass(frozen=True)
class Scores:
    """NaN where a cell is not tested."""

    p: KeptCells
    """Upper-tail."""
    standardised: KeptCells
    limit: float
    """Standardised values above this are significantly high, and those below its negative are low."""
    p_global: float | None = None
