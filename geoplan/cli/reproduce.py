"""`geoplan reproduce`."""

import json
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Column, Table

import geoplan
from geoplan.cli.options import AsJson, Overwrite
from geoplan.cli.terminal import running

if TYPE_CHECKING:
    from geoplan.studies.findings import Study


def reproduce(
    study: Annotated[str | None, typer.Argument(help="One study.", show_default="all")] = None,
    seeds: Annotated[int | None, typer.Option(help="How many random layouts to use.")] = None,
    as_json: AsJson = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each study's charts to DIR/STUDY.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Run the papers' experiments, and print their figures beside ours."""
    with running():
        if out is None:
            studies = geoplan.reproduce(study, seeds=seeds)
        else:
            studies = _saved(study, seeds, out, overwrite=overwrite)
    if as_json:
        typer.echo(json.dumps([asdict(found) for found in studies], indent=2))
        return
    for found in studies:
        _print(found)
    typer.echo(out or "For the charts, add --out DIR.")


def _saved(study: str | None, seeds: int | None, out: Path, *, overwrite: bool) -> list["Study"]:
    from geoplan.io.export.publish import reserved
    from geoplan.studies.reproduce import names_of
    from geoplan.studies.saving import save

    with ExitStack() as held:
        # A study takes minutes, so a folder that cannot take it is refused first.
        for name in names_of(study):
            held.enter_context(reserved(out / name, overwrite=overwrite))
        studies = geoplan.reproduce(study, seeds=seeds)
        for found in studies:
            save(found, out / found.name, overwrite=overwrite)
    return studies


def _print(study: "Study") -> None:
    numbers = ("Paper", "Mean", "Median", f"Range over {study.seeds} seed{'s' * (study.seeds > 1)}")
    table = Table("Figure", *(Column(name, justify="right") for name in numbers), box=box.SIMPLE)
    for row in study.findings:
        mean, median, least, most = (
            _number(value) for value in (row.mean, row.median, row.least, row.most)
        )
        table.add_row(row.figure, row.paper, mean, median, f"{least} to {most}")
    typer.echo(f"{study.name}: {study.paper}")
    console = Console(markup=False)
    console.width = console.width if console.is_terminal else 130
    console.print(table)
    notes = {"Assumed": study.assumed, "Fitted": study.fitted or ["nothing"]}
    for kind, sentences in (notes | {"Differs": study.differs}).items():
        for sentence in sentences:
            typer.echo(f"  {kind}: {sentence}.")
    typer.echo()


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 3) + 0:.4g}"
