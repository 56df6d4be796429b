"""The `kdeheat` command. Nothing heavier than click is imported until a command runs."""

import gc
import os
import signal
import sys
from importlib import import_module

import click

from kdeheat import __version__

COMMANDS = ["grid", "bandwidth", "evaluate", "simulate", "render", "contours", "hotspots", "profile"]


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return getattr(import_module(f"kdeheat.cli.{cmd_name}"), cmd_name) if cmd_name in COMMANDS else None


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
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    # Nothing here uses threaded BLAS, whose idle threads would spin on the cores that the work needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Searching the imported modules for garbage, as they load and again at exit, is a tenth of a small job.
    gc.set_threshold(100_000)
    try:
        cli(prog_name="kdeheat")
    finally:
        gc.freeze()
