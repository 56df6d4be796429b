"""Writing a surface from a Dask cluster. Only statistics come back to the client."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from kdeheat.errors import OutputError
from kdeheat.pipeline.cluster import ClusterStore
from kdeheat.pipeline.computed import ComputedCells
from kdeheat.pipeline.store import Result
from kdeheat.points import Floats
from kdeheat.surface import Surface
from kdeheat.writers.atomic import staging_under


def write_on_cluster(
    surface: Surface, cells: ComputedCells, paths: Sequence[Path], write: Callable[[Surface], Result]
) -> Result:
    """Workers save the strips in a hidden folder beside `paths[0]`, and one of them then calls `write`."""
    store = cells.sums.store
    assert isinstance(store, ClusterStore)
    scratch = Path(tempfile.mkdtemp(prefix=".kdeheat-", dir=paths[0].absolute().parent))
    try:
        scratch.chmod(scratch.parent.stat().st_mode & 0o7777)  # the workers may be another user
        files = [list(cells.strips(band, partial(_save, scratch))) for band in range(surface.band_count)]
        saved = replace(surface, source=partial(_saved, files), report=replace(surface.report, paths=()))
        if tested := surface.significance:  # its cells are on the client
            p = [[_save(scratch, np.asarray(strip, np.float64)) for strip in tested.p.strips()]]
            saved = replace(
                saved, significance=replace(tested, p=replace(tested.p, source=partial(_saved, p)))
            )
        return store.gather([store.submit(partial(_write, scratch.name, write, saved))])[0]
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        for folder in {each.resolve().parent for each in paths}:  # a killed worker cannot tidy up
            for leftover in folder.glob(f"{scratch.name}*"):
                leftover.unlink(missing_ok=True)


def _save(folder: Path, strip: Floats) -> tuple[Path, tuple[int, ...]]:
    file = folder / os.urandom(8).hex()
    try:
        file.write_bytes(pa.compress(np.ascontiguousarray(strip).data.cast("B"), "lz4"))
    except OSError as error:
        raise OutputError(
            f"A worker cannot write in {folder.parent}: {error.strerror}. Choose a folder on shared storage."
        ) from None
    return file, strip.shape


def _saved(files: list[list[tuple[Path, tuple[int, ...]]]], band: int) -> Iterator[Floats]:
    for file, shape in files[band]:
        yield np.frombuffer(pa.decompress(file.read_bytes(), 8 * shape[0] * shape[1], "lz4")).reshape(shape)


def _write(prefix: str, write: Callable[[Surface], Result], surface: Surface) -> Result:
    with staging_under(prefix):
        return write(surface)
