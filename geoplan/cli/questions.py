"""The steps shared by the commands that take a project file."""

import json
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import geoplan
from geoplan.cli.options import (
    Assignments,
    Formats,
    NoReport,
    Out,
    Overwrite,
    ProjectFile,
    Scheduler,
)
from geoplan.cli.terminal import TARGET_MISSED, complain, printable, running

if TYPE_CHECKING:
    from geoplan.workflows.answer import Answer

_WITH_SHARED_CHARTS = ("coverage", "tune", "deploy")


def project_command(question: str, description: str) -> Callable[..., None]:
    """Return the command that runs the workflow of this name, saves its result and prints it."""

    def command(
        project: ProjectFile,
        out: Out = None,
        overwrite: Overwrite = False,
        no_report: NoReport = False,
        formats: Formats = None,
        assignments: Assignments = None,
        scheduler: Scheduler = None,
    ) -> None:
        with running():
            from geoplan.io.export.publish import reserved
            from geoplan.io.project.file import load_project
            from geoplan.report import charts
            from geoplan.workflows.questions import ask

            chosen = [f"output.formats={json.dumps(formats)}"] if formats else []
            loaded = load_project(project, {}, [*(assignments or ()), *chosen], question=question)
            folder = out or Path("layers", loaded.name, question)
            with reserved(folder, overwrite=overwrite):
                if question in _WITH_SHARED_CHARTS and not no_report:
                    charts.prepare()
                with geoplan.cluster(scheduler) if scheduler else nullcontext():
                    result = ask(question, loaded)
                result.save(folder, overwrite=overwrite, report=not no_report)
        tell(result, folder, report=not no_report)

    command.__name__, command.__doc__ = question, description
    return command


def tell(result: "Answer", folder: Path, *, report: bool) -> None:
    """Print a saved result's warnings, its headline and where it is."""
    from geoplan.io.export.publish import REPORT

    for warning in result.warnings:
        complain("Warning", warning)
    typer.echo(printable(result.headline))
    typer.echo(f"It rests on {len(result.assumptions)} assumptions, listed in summary.json.")
    typer.echo(folder / REPORT if report else folder)
    if result.shortfall:
        complain("Shortfall", result.shortfall)
        raise typer.Exit(TARGET_MISSED)


coverage = project_command("coverage", "Map what the network delivers today, and where it is weak.")
candidates = project_command("candidates", "Choose one feasible location in each grid square.")
tune = project_command("tune", "Find the tilts and azimuths that gain most, with no new hardware.")
deploy = project_command("deploy", "Choose where small cells go, and show what they buy.")
rollout = project_command("rollout", "Plan what to change in which year, as traffic grows.")
dimension = project_command("dimension", "Find the cheapest network that carries the demand.")
operate = project_command("operate", "Schedule which cells sleep, and show what that saves.")
calibrate = project_command("calibrate", "Fit the propagation model to a drive test, and judge it.")
