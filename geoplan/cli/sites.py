"""`geoplan import` and `geoplan init`, which both start from a site database."""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoplan
from geoplan.cli.terminal import complain, printable, running
from geoplan.model.errors import InputError

if TYPE_CHECKING:
    from geoplan.workflows.import_sites import ImportResult

Sites = Annotated[Path, typer.Argument(metavar="SITES", help="The site table or GIS file.")]
Crs = Annotated[str | None, typer.Option(help="The CRS of its coordinates, as in EPSG:27700.")]
Layer = Annotated[str | None, typer.Option(help="The layer or sheet to read.")]
Encoding = Annotated[str | None, typer.Option(help="Its text encoding, as in cp1250.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=THEIRS", help="Read one of its columns as ours. Repeatable."),
]
Where = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN=VALUE", help="Keep only the rows with this value. Repeatable."),
]
Join = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Another table: of sites, sectors or cells. Repeatable."),
]
On = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY", help="The column that links two tables. Default: it is found."),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")]

_FLAGS = {
    "sites.crs": "--crs",
    "sites.layer": "--layer",
    "sites.encoding": "--encoding",
    "sites.columns": "--column NAME=THEIRS",
    "sites.where": "--where COLUMN=VALUE",
    "sites.join": "--join FILE [--on KEY]",
    "sites.skip_invalid": "--skip-invalid",
}
_MOST_SHOWN = 5


def import_sites(
    sites: Sites,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .gpkg, .geojson or .csv file.")],
    crs: Crs = None,
    column: Columns = None,
    where: Where = None,
    layer: Layer = None,
    encoding: Encoding = None,
    join: Join = None,
    on: On = None,
    skip_invalid: Annotated[
        bool, typer.Option("--skip-invalid", help="Set bad rows aside, and go on.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Turn a site database into a cell table, and say how it was read."""
    with running(), _naming_flags():
        from geoplan.io.export.publish_files import check_files
        from geoplan.io.export.vector import point_writer
        from geoplan.workflows.import_sites import set_aside_path

        point_writer(out)  # refuses an unknown format before any work is done
        check_files([out], overwrite=overwrite, inputs=[sites])
        keys = _keys(column, where, join, on, crs=crs, layer=layer, encoding=encoding)
        result = geoplan.import_sites(sites, skip_invalid=skip_invalid, **keys)
        result.save(out, overwrite=overwrite)
    _account(result)
    _section("Assumed", result.assumptions)
    _section(f"Set aside, in {set_aside_path(out)}", _bad_rows(result))
    typer.echo(out)


def init(
    sites: Sites,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write.")] = Path(
        "project.toml"
    ),
    crs: Crs = None,
    column: Columns = None,
    where: Where = None,
    layer: Layer = None,
    encoding: Encoding = None,
    join: Join = None,
    on: On = None,
    overwrite: Overwrite = False,
) -> None:
    """Look at a site database, and write a commented project file that runs."""
    with running(), _naming_flags():
        keys = _keys(column, where, join, on, crs=crs, layer=layer, encoding=encoding)
        result = geoplan.init(sites, **keys)
        result.save(out, overwrite=overwrite)
    _account(result.sites)
    _section("Set aside, as the project has skip_invalid = true", _bad_rows(result.sites))
    typer.echo(printable(result.headline))
    typer.echo(out)


def _keys(
    columns: list[str] | None,
    where: list[str] | None,
    joins: list[Path] | None,
    ons: list[str] | None,
    **keys: Any,
) -> dict[str, Any]:
    """Return the flags as keys of [sites]."""
    joins, ons = joins or [], ons or []
    if len(ons) > len(joins):
        raise InputError("Each --on needs a --join, as in --join sectors.csv --on site_id.")
    wanted: dict[str, list[str | float]] = {}
    for name, text in _pairs(where, "--where", "operator=Orange"):
        wanted.setdefault(name, []).append(text)
        # 1800 also finds 1800.0, but 007 is a name and must not find 7.
        with suppress(ValueError):
            if str(float(text)) in (text, f"{text}.0") and text[-1].isdigit():
                wanted[name][-1] = float(text) if "." in text else int(text)
    return keys | {
        "columns": dict(_pairs(columns, "--column", "height_m=AGL")),
        "where": wanted,
        "join": [{"file": file, "on": on} for file, on in zip_longest(joins, ons)],
    }


def _pairs(texts: list[str] | None, flag: str, example: str) -> Iterator[tuple[str, str]]:
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise InputError(f"{flag} {text}: write it as in {flag} {example}.")
        yield name, value


@contextmanager
def _naming_flags() -> Iterator[None]:
    """Add the flag to any remedy that names a key of the project file."""
    try:
        yield
    except InputError as error:
        raise InputError(_with_flags(str(error))) from None


def _with_flags(message: str) -> str:
    flags = dict(_FLAGS)
    if mapped := re.search(r'sites\.columns = \{ (\w+) = "(?!\.\.\.)([^"]+)" \}', message):
        flags["sites.columns"] = f"--column {shlex.quote('='.join(mapped.groups()))}"
    return message + "".join(f" Here, {k} is {flag}." for k, flag in flags.items() if k in message)


def _account(result: "ImportResult") -> None:
    for warning in result.warnings:
        complain("Warning", _with_flags(warning))
    typer.echo(printable(result.headline))
    _section("Recognised", [f"{ours} from {theirs}" for ours, theirs in result.recognised.items()])
    _section("Not read", [", ".join(result.unread)] if result.unread else [])


def _bad_rows(result: "ImportResult") -> list[str]:
    shown = result.set_aside.head(_MOST_SHOWN).to_dict("records")
    lines = [f"{Path(bad['file']).name}, row {bad['row']}: {bad['reason']}" for bad in shown]
    n_more = len(result.set_aside) - len(shown)
    return [*lines, f"and {n_more:,} more"] if n_more else lines


def _section(title: str, lines: list[str]) -> None:
    if lines:
        typer.echo("\n  ".join(map(printable, [f"{title}:", *lines])))
