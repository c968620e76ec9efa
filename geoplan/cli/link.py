"""`geoplan link`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import geoplan
from geoplan.cli.options import AsJson
from geoplan.cli.terminal import complain, running


def link(
    profile: Annotated[Path, typer.Argument(metavar="PROFILE", help="An ITU-R SG3 CSV file.")],
    as_json: AsJson = False,
) -> None:
    """Find the loss along one terrain profile, by ITU-R P.1812."""
    with running():
        result = geoplan.link(profile)
    for warning in result.warnings:
        complain("Warning", warning)
    if as_json:
        typer.echo(json.dumps([asdict(case) for case in result.cases], indent=2))
        return
    typer.echo(f"Basic transmission loss over {result.length_km:g} km:")
    for case in result.cases:
        typer.echo(
            f"  {case.basic_loss_db:.2f} dB or less for {case.time_percent:g} % of the time, at "
            f"{case.frequency_mhz:g} MHz, {case.polarisation}, "
            f"from {case.tx_height_m:g} m to {case.rx_height_m:g} m"
        )
    typer.echo(" ".join(result.assumptions))
