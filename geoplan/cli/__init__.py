"""The command line. Heavy imports wait until a command runs."""

import atexit
import gc
import logging
from typing import Annotated

import typer

from geoplan._version import __version__
from geoplan.cli.compare import compare
from geoplan.cli.demo import demo
from geoplan.cli.link import link
from geoplan.cli.questions import (
    calibrate,
    candidates,
    coverage,
    deploy,
    dimension,
    operate,
    rollout,
    tune,
)
from geoplan.cli.reproduce import reproduce
from geoplan.cli.sites import import_sites, init
from geoplan.cli.streams import tolerant_streams
from geoplan.compute import aside

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(demo)
app.command()(init)
app.command("import")(import_sites)
for command in (coverage, tune, candidates, deploy, rollout, dimension, operate, calibrate):
    app.command()(command)
app.command()(compare)
app.command()(link)
app.command()(reproduce)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"geoplan {__version__}")
        raise typer.Exit


@app.callback()
def _geoplan(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan energy-efficient cellular networks. Start with `geoplan demo`."""


def main() -> None:
    # It only says where it keeps its cache of fonts, or that it cannot.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    gc.set_threshold(aside.OBJECTS_A_SWEEP)
    atexit.register(gc.freeze)  # a last sweep would only delay the exit
    with tolerant_streams(), aside.allowed():
        app(prog_name="geoplan")
