"""Running for another program, such as the QGIS plug-in, which names the job in the environment.

The host reads stderr. A line that begins with the job's name holds JSON: the progress, or the summary.
Unfinished files carry that name too, so that the host can remove them after a kill.
"""

from __future__ import annotations

import contextlib
import json
import os

import click


def job() -> str | None:
    name = os.environ.get("KDEHEAT_JOB", "")
    return name if name.isalnum() else None


def tell(**message: object) -> None:
    if name := job():
        click.echo(f"{name} {json.dumps(message)}", err=True)


def named_staging() -> contextlib.AbstractContextManager[None]:
    if not (name := job()):
        return contextlib.nullcontext()
    from kdeheat.writers.atomic import staging_under

    return staging_under(f".kdeheat-{name}-")
