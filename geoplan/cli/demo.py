"""`geoplan demo`."""

from pathlib import Path
from typing import Annotated

import typer

import geoplan
from geoplan.cli.options import Overwrite
from geoplan.cli.terminal import running


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("layers/demo"),
    overwrite: Overwrite = False,
) -> None:
    """Ask every question of a synthetic example town, and print the page to open."""
    with running():
        from geoplan.workflows.demo import reserved_for_demo

        with reserved_for_demo(out, overwrite=overwrite):
            results = geoplan.demo()
            index = results.save(out, overwrite=overwrite)
    for question, result in vars(results).items():
        typer.echo(f"{question}: {result.headline}")
    typer.echo(index)
