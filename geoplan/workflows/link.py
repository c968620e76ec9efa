"""What is the loss along one terrain profile?"""

from dataclasses import dataclass
from pathlib import Path

from geoplan.io.propagation.sg3 import read_sg3
from geoplan.model.notes import Notes
from geoplan.propagation.p1812 import SEA, basic_loss_db

_SHORTEST_KM = 0.25


@dataclass(frozen=True)
class LinkCase:
    """A case row of the file, and its loss."""

    frequency_mhz: float
    time_percent: float
    tx_height_m: float
    rx_height_m: float
    polarisation: str
    basic_loss_db: float


@dataclass(frozen=True)
class LinkResult:
    """The loss for each case row, in the file's order."""

    length_km: float
    cases: list[LinkCase]
    assumptions: list[str]
    warnings: list[str]


def link(profile: str | Path) -> LinkResult:
    """Return the ITU-R P.1812 basic transmission loss for each case of an ITU-R SG3 profile."""
    found, notes = read_sg3(Path(profile)), Notes()
    length_km = float(found.distance_km[-1])
    notes.assume("The loss is for outdoors, at 50 % of locations.")
    if SEA in found.zone:
        notes.assume("An end on land is far from the coast.")
    if length_km < _SHORTEST_KM:
        notes.warn(f"The path is {length_km:g} km long, and P.1812 starts at {_SHORTEST_KM} km.")
    arrays = found.distance_km, found.ground_m, found.clutter_m, found.zone
    cases = [
        LinkCase(
            case.frequency_mhz,
            case.time_percent,
            case.tx_height_m,
            case.rx_height_m,
            "vertical" if case.is_vertical else "horizontal",
            basic_loss_db(*arrays, case),
        )
        for case in found.links
    ]
    return LinkResult(length_km, cases, notes.assumptions, notes.warnings)
