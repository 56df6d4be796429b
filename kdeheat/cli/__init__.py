"""The `kdeheat` command. Nothing heavier than click is imported until a command runs."""

import gc
import io
import os
import signal
import sys
from importlib import import_module

import click

from kdeheat import __version__
from kdeheat.cli import host

COMMANDS = [
    "grid",
    "ratio",
    "mean",
    "network",
    "bandwidth",
    "evaluate",
    "simulate",
    "render",
    "contours",
    "hotspots",
    "profile",
    "plugin",
]


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return (
            getattr(import_module(f"kdeheat.cli.commands.{cmd_name}"), cmd_name)
            if cmd_name in COMMANDS
            else None
        )


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="kdeheat")
def cli() -> None:
    """Exact kernel density rasters from points of interest.

    \b
    Example:
      kdeheat grid pois.csv --out density.tif
    """


def main() -> None:
    """Run the command line as a process of its own."""
    # A polite kill unwinds like Ctrl-C, so that temporary files are removed.
    for kill in signal.Signals:
        if kill.name in ("SIGTERM", "SIGHUP") and signal.getsignal(kill) is signal.SIG_DFL:
            signal.signal(kill, signal.default_int_handler)
    # Nothing here uses threaded BLAS, whose idle threads would spin on the cores that the work needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf8" if host.job() else None, errors="backslashreplace")
    # Searching the imported modules for garbage, as they load and again at exit, is a tenth of a small job.
    gc.set_threshold(100_000)
    try:
        # On Windows click would expand $, % and ~ in every value. patterns.py does so for input files only.
        cli(prog_name="kdeheat", windows_expand_args=False)
    finally:
        gc.freeze()
