"""The arguments that commands share."""

from pathlib import Path
from typing import Annotated

import typer

ProjectFile = Annotated[Path, typer.Argument(metavar="PROJECT.toml", help="The project file.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where to write.", show_default="layers/<project>/<command>"),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace geoplan's earlier results, and nothing else.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Skip report.html.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a key, as in deploy.max_sites=30. An empty value removes it. Repeatable.",
    ),
]
Formats = Annotated[
    list[str] | None,
    typer.Option(
        "--format", metavar="NAME", help="Also write shapefile, kmz or geoparquet. Repeatable."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the heavy work on this dask scheduler.")
]
