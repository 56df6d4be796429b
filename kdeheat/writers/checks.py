from collections.abc import Iterable
from pathlib import Path

from kdeheat.writers.atomic import check_writable
from kdeheat.writers.pictures import Name, named


def check_csv(path: Name, *, inputs: Iterable[Path], overwrite: bool = True) -> Path:
    """`path`, if a CSV may and can be written there."""
    target = named(path, "--out", ".csv")
    check_writable([target], inputs=inputs, overwrite=overwrite)
    return target
