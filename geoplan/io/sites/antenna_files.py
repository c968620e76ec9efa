"""Reads antenna patterns in MSI Planet format."""

import re
from pathlib import Path

import numpy as np

from geoplan.io.inputs import Inputs
from geoplan.io.tables.table import Table
from geoplan.io.tables.text import read_text
from geoplan.model.antenna import AntennaPattern
from geoplan.model.arrays import Floats
from geoplan.model.errors import InputError
from geoplan.model.units import DIPOLE_DBI

SUFFIXES = (".msi", ".pln", ".txt")

_CUTS = ("HORIZONTAL", "VERTICAL")
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d\d?)?"
_GAIN = re.compile(rf"(?i)GAIN\s*(?:\((dB[id]?)\))?\s*({_NUMBER})\s*(dB[id]?)?", re.ASCII)
_SAMPLE = re.compile(rf"(?i)({_NUMBER})[\s;]+({_NUMBER})", re.ASCII)
_MOST_GAP_DEG = 30


def with_antenna_files(table: Table, folder: Path, inputs: Inputs) -> Table:
    """Load the pattern files that a site table names, and take blank gains from them."""
    names = table.text("antenna")
    is_file = names.str.lower().str.endswith(SUFFIXES).fillna(False).astype(bool)
    if not is_file.any():
        return table
    for name in names[is_file].unique():
        path = folder / name.replace("\\", "/")
        if not path.is_file():
            table.refuse(names == name, "antenna", f"is no file. Pattern paths start at {folder}")
        key = f"{table.key}.antenna"
        shown = path.relative_to(inputs.folder) if path.is_relative_to(inputs.folder) else path
        inputs.antennas[name] = read_antenna_file(inputs.open(shown, key))
        inputs.antenna_files[name] = path.resolve()
    gain_dbi = names.map({name: pattern.gain_dbi for name, pattern in inputs.antennas.items()})
    # Where power and EIRP are both given, they have already settled the gain.
    gain_dbi = gain_dbi.mask(table.text("eirp_dbm").notna() & table.text("tx_power_dbm").notna())
    gain_dbi = table.numbers("antenna_gain_dbi", -30, 50).fillna(gain_dbi.astype(float))
    own = table.find("antenna_gain_dbi") or "antenna_gain_dbi"
    return table.with_frame(table.frame.assign(**{own: gain_dbi}))


def read_antenna_file(path: Path) -> AntennaPattern:
    """Read a pattern. A gain with no unit is in dBd, as the format has it."""
    gain_dbi = np.nan
    cuts: dict[str, list[tuple[float, float]]] = {}
    stated: dict[str, str] = {}
    for number, line in enumerate(map(str.strip, read_text(path).text.split("\n")), start=1):
        word, *rest = line.upper().split() or [""]
        if word in _CUTS and len(rest) <= 1:
            if word in cuts:
                raise InputError(f"{path}, line {number}: a second {word} cut. Keep one.")
            samples = cuts[word] = []
            stated[word] = "".join(rest)
        elif cuts and (sample := _SAMPLE.fullmatch(line)):
            samples.append((_value(sample[1]), _value(sample[2])))
        elif gain := _GAIN.fullmatch(line):
            is_dbi = (gain[1] or gain[3] or "").lower() == "dbi"
            gain_dbi = _value(gain[2]) + (0 if is_dbi else DIPOLE_DBI)
        elif word == "GAIN":
            raise InputError(f'{path}, line {number}: write the gain as in "GAIN 17.5 dBi".')
        elif cuts and line and not (word.isalpha() and word.isascii() and word != "NAN"):
            raise InputError(f'{path}, line {number}: write an angle and a loss, as in "45 3.2".')

    horizontal_db, vertical_db = (_cut(path, cut, cuts.get(cut), stated.get(cut)) for cut in _CUTS)
    if max(horizontal_db.max(), vertical_db.max()) <= 0:  # written as gains below the peak
        horizontal_db, vertical_db = -horizontal_db, -vertical_db
    peak_db = min(horizontal_db.min(), vertical_db.min())
    if peak_db < -1:
        raise InputError(
            f"{path}: its cuts hold both gains and losses. Give each as dB below the peak."
        )
    return AntennaPattern(gain_dbi, horizontal_db - peak_db, vertical_db - peak_db)


def _value(text: str) -> float:
    return float(text.replace(",", "."))


def _cut(
    path: Path, name: str, samples: list[tuple[float, float]] | None, stated: str | None
) -> Floats:
    if not samples:
        raise InputError(f"{path}: it has no {name} cut. Give a pattern in MSI Planet format.")
    angle_deg, loss_db = np.array(samples).T
    if stated and stated != str(len(samples)) and (stated, len(samples)) != ("360", 361):
        raise InputError(
            f"{path}: {name} promises {stated} values, and has {len(samples)}. Export it again."
        )
    circle_deg = np.sort(angle_deg % 360)
    if np.diff(circle_deg, append=circle_deg[0] + 360).max() > _MOST_GAP_DEG:
        raise InputError(f"{path}: its {name} cut does not go all the way round. Complete it.")
    if abs(loss_db).max() > 1000:
        raise InputError(f"{path}: its {name} cut is not in dB. Give losses below the peak.")
    return np.interp(np.arange(360), angle_deg, loss_db, period=360)
