"""`geoplan reproduce`."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Column, Table

import geoplan
from geoplan.cli.options import AsJson
from geoplan.cli.terminal import running

if TYPE_CHECKING:
    from geoplan.studies.findings import Study


def reproduce(
    study: Annotated[str | None, typer.Argument(help="One study.", show_default="all")] = None,
    seeds: Annotated[int | None, typer.Option(help="How many random layouts to use.")] = None,
    as_json: AsJson = False,
) -> None:
    """Run the papers' experiments, and print their figures beside ours."""
    with running():
        studies = geoplan.reproduce(study, seeds=seeds)
    if as_json:
        typer.echo(json.dumps([asdict(found) for found in studies], indent=2))
        return
    for found in studies:
        _print(found)


def _print(study: "Study") -> None:
    numbers = ("Paper", "Mean", "Median", f"Range over {study.seeds} seeds")
    table = Table("Figure", *(Column(name, justify="right") for name in numbers), box=box.SIMPLE)
    for row in study.findings:
        mean, median, least, most = (
            f"{round(value, 3) + 0:,.4g}" for value in (row.mean, row.median, row.least, row.most)
        )
        table.add_row(row.figure, row.paper, mean, median, f"{least} to {most}")
    typer.echo(f"{study.name}: {study.paper}")
    console = Console(markup=False)
    console.width = console.width if console.is_terminal else 130
    console.print(table)
    for kind, sentences in (("Assumed", study.assumed), ("Fitted", study.fitted or ["nothing"])):
        for sentence in sentences:
            typer.echo(f"  {kind}: {sentence}.")
    typer.echo()
