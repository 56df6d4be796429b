"""The `kdeheat` command. Nothing heavier than click is imported until a command runs."""

import errno
import gc
import io
import os
import signal
import sys
from importlib import import_module

import click

from kdeheat import __version__
from kdeheat.cli import host
from kdeheat.cli.console import discard, fail, say

_SECTIONS = {
    "Start here": ["map", "grid"],
    "Other maps from points": ["zones", "ratio", "mean", "network"],
    "From a raster": ["hotspots", "contours", "render"],
    "Tables": ["evaluate", "bandwidth", "simulate", "profile"],
    "QGIS": ["plugin"],
}
COMMANDS = [name for names in _SECTIONS.values() for name in names]


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(import_module(f"kdeheat.cli.commands.{cmd_name}"), cmd_name)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """The commands come first, in their sections, and each with the whole of its first sentence."""
        width = max(map(len, COMMANDS))
        for section, names in _SECTIONS.items():
            commands = [command for name in names if (command := self.get_command(ctx, name))]
            with formatter.section(section):
                formatter.write_dl(
                    [(f"{each.name:<{width}}", each.get_short_help_str(200)) for each in commands]
                )
        click.Command.format_options(self, ctx, formatter)

    def invoke(self, ctx: click.Context) -> object:
        """A command line that click itself refuses fails like any other."""
        as_json = "--json" in ctx.args
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            at = error.ctx or ctx
            say(f"{at.get_usage()}\nTry '{at.command_path} --help' for help.\n")
            fail(error.format_message(), "usage", as_json=as_json)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="kdeheat")
def cli() -> None:
    """Exact kernel density rasters from points of interest.

    \b
    Examples:
      kdeheat map pois.csv --out map.png
      kdeheat grid pois.csv --out density.tif
    """


def main() -> None:
    """Run the command line as a process of its own."""
    _replace_closed_streams()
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
    gc.set_threshold(1_000_000)
    try:
        # On Windows click would expand $, % and ~ in every value. patterns.py does so for input files only.
        cli(prog_name="kdeheat", windows_expand_args=False)
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        discard(sys.stdout)  # click writes the help there itself
        sys.exit(f"Error: {error.strerror}. Free some space.")
    finally:
        gc.freeze()


def _replace_closed_streams() -> None:
    """A file that is opened later would get the number of a closed stderr, and with it GDAL's messages."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
    if sys.stderr is None:
        sys.stderr = io.StringIO()
