"""Completes a cell table for the radio model: which cells take part, and what they leave out."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.project.radio import RadioSettings
from geoplan.io.sites.cell_table import is_assumed, mark_assumed, note_assumed, note_column
from geoplan.model.antenna import USUAL_BEAMWIDTH_DEG, USUAL_TILT_DEG, USUAL_VERTICAL_BEAMWIDTH_DEG
from geoplan.model.arrays import Floats
from geoplan.model.channels import (
    TDD_DOWNLINK_SHARE,
    channel_widths,
    generation,
    is_tdd,
    named_generation,
)
from geoplan.model.errors import listing
from geoplan.model.notes import Notes

_CHANNEL = ["technology", "frequency_mhz", "bandwidth_mhz"]
#: The range of a usual remote tilt unit.
_TILTS_DEG = (2, 12)
_MOST_TILT_DEG = 30
_N_NEIGHBOURS, _SAME_SITE_M = 3, 30


def as_modelled(
    cells: gpd.GeoDataFrame, register: gpd.GeoDataFrame, radio: RadioSettings, notes: Notes
) -> gpd.GeoDataFrame:
    """Return the cells that carry traffic, with all that the model needs of them.

    `register` also holds the sites beyond the margin, so that a tilt does not depend on the area.
    """
    if _is_broadband_only(radio):
        cells = _without_twins(_broadband(cells, radio, notes), notes)
    cells = with_usual_values(cells, radio)
    if radio.antennas == "3d":
        cells = _with_tilts(cells, register[register["operator"] == cells["operator"].iloc[0]])
    # A plan's network.csv fills this in, and another area may leave such a cell outside.
    is_idle = is_assumed(cells, "min_activity") & (cells["min_activity"] <= radio.idle_activity)
    return cells.assign(min_activity=cells["min_activity"].mask(is_idle))


def outlining(register: gpd.GeoDataFrame, radio: RadioSettings) -> gpd.GeoDataFrame:
    """Return the cells that mark out a project with no area: the same after a plan as before."""
    left_out = [generations(register) == "other"] if _is_broadband_only(radio) else []
    if "planned_cell" in register:
        left_out.append(register["planned_cell"])
    for which in left_out:
        if not (is_out := which[register.index]).all():
            register = register[~is_out]
    return register


def with_usual_values(cells: gpd.GeoDataFrame, radio: RadioSettings) -> gpd.GeoDataFrame:
    """Fill in the blanks that the model reads and that depend on no other cell."""
    if radio.antennas == "3d":
        is_round = (cells["antenna"] == "sector") & (cells["beamwidth_deg"] == 360)
        cells = cells.assign(antenna=cells["antenna"].mask(is_round, "omni"))
        is_sector = cells["antenna"] == "sector"
        cells = _filled(cells, "beamwidth_deg", USUAL_BEAMWIDTH_DEG, is_sector)
        cells = _filled(cells, "vertical_beamwidth_deg", USUAL_VERTICAL_BEAMWIDTH_DEG, is_sector)
    if radio.rate == "3gpp":
        cells = _filled(cells, "technology", generations(cells))
        cells = _filled(cells, "mimo", radio.mimo)
        cells = _filled(cells, "downlink_share", np.where(use_tdd(cells), TDD_DOWNLINK_SHARE, 1))
    return cells


def generations(cells: pd.DataFrame) -> pd.Series:
    """Return "LTE", "NR" or "other" for each cell."""
    kind, kinds = pd.MultiIndex.from_frame(cells[_CHANNEL]).factorize()
    return pd.Series(np.array([generation(*each) for each in kinds], str)[kind], cells.index)


def use_tdd(cells: pd.DataFrame) -> pd.Series:
    kind, kinds = pd.MultiIndex.from_frame(cells[_CHANNEL]).factorize()
    return pd.Series(np.array([is_tdd(*each) for each in kinds], bool)[kind], cells.index)


def _is_broadband_only(radio: RadioSettings) -> bool:
    return radio.rate == "3gpp" or radio.carriers == "shared"


def _filled(
    cells: gpd.GeoDataFrame, name: str, values: object, where: pd.Series | bool = True
) -> gpd.GeoDataFrame:
    is_blank = (cells[name].isna() | (cells[name] == "")) & where
    return mark_assumed(cells.assign(**{name: cells[name].mask(is_blank, values)}), name, is_blank)


def _broadband(cells: gpd.GeoDataFrame, radio: RadioSettings, notes: Notes) -> gpd.GeoDataFrame:
    """Keep LTE and NR or, where there is neither, let the rest stand in for LTE."""
    is_other = generations(cells) == "other"
    if not is_other.any():
        return cells
    names = listing(cells["technology"][is_other].replace("", "narrowband").unique())
    if is_other.all():
        notes.warn(
            f"The sites have no LTE or NR, so their {names} cells stand in for LTE on the same "
            "bands. The figures are not those of that network."
        )
        return _as_lte(cells, radio.bandwidth_mhz)
    (notes.warn if is_other.mean() > 0.8 else notes.assume)(
        f"{is_other.sum():,} of the {len(cells):,} cells are {names}. Beside LTE or NR they carry "
        "no modelled traffic, and are left out."
    )
    return cells[~is_other].reset_index(drop=True)


def _without_twins(cells: gpd.GeoDataFrame, notes: Notes) -> gpd.GeoDataFrame:
    """Make one cell of LTE and NR that take turns on one channel of one antenna."""
    antennas = cells.get_coordinates().join(cells[["frequency_mhz", "azimuth_deg"]])
    antenna = antennas.groupby(list(antennas), dropna=False).ngroup()
    is_nr = generations(cells) == "NR"
    widest_mhz = cells["bandwidth_mhz"].where(is_nr, 0).groupby(antenna).transform("max")
    nr_is_wider = widest_mhz > cells["bandwidth_mhz"].mask(is_nr, 0).groupby(antenna).transform(
        "max"
    )
    is_twin = is_nr != nr_is_wider
    if is_twin.any():
        notes.assume(
            f"{is_twin.sum():,} pairs of LTE and NR cells have one antenna and one channel "
            "(dynamic spectrum sharing). Each is one cell: the wider or, of equals, the LTE."
        )
    # An assumed draw was shared among all the site's rows on the carrier.
    both_w = cells["max_power_w"].groupby(antenna).transform("sum")
    is_halved = is_assumed(cells, "max_power_w") & is_twin.groupby(antenna).transform("any")
    cells = cells.assign(max_power_w=cells["max_power_w"].mask(is_halved, both_w))
    return cells[~is_twin].reset_index(drop=True)


def _as_lte(cells: gpd.GeoDataFrame, usual_mhz: float) -> gpd.GeoDataFrame:
    """Widen narrow channels. Those that then lie in one LTE channel become one carrier."""
    is_narrow = ~cells["bandwidth_mhz"].isin(list(channel_widths("LTE", 0, 0)))
    width_mhz = cells["bandwidth_mhz"].mask(is_narrow, usual_mhz)
    carrier_of, first_mhz = {}, -np.inf
    for mhz, own_mhz in width_mhz.groupby(cells["frequency_mhz"]).min().items():
        if mhz - first_mhz >= 0.9 * own_mhz:  # UMTS carriers are as little as 4.6 MHz apart
            first_mhz = mhz
        carrier_of[mhz] = first_mhz
    lte = cells.assign(
        technology="LTE",
        frequency_mhz=cells["frequency_mhz"].map(carrier_of),
        bandwidth_mhz=width_mhz,
    )
    lte = mark_assumed(mark_assumed(lte, "technology", True), "bandwidth_mhz", is_narrow)
    lte = lte.drop_duplicates(["geometry", "frequency_mhz", "azimuth_deg"])
    return lte.reset_index(drop=True)


def _with_tilts(cells: gpd.GeoDataFrame, register: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Aim the upper half-power edge of each untilted beam half way to the next sites."""
    is_blank = (cells["antenna"] == "sector") & cells["electrical_tilt_deg"].isna()
    spacing_m = pd.Series(np.nan, cells.index)
    for (mhz, tier), own in cells[is_blank].groupby(["frequency_mhz", "tier"]):
        is_like = (register["frequency_mhz"] - mhz).abs() < own["bandwidth_mhz"].max()
        spacing_m[own.index] = site_spacing_m(own, register[is_like & (register["tier"] == tier)])
    edge_deg = np.degrees(np.arctan(2 * cells["height_m"] / spacing_m))
    tilt_deg = (edge_deg + cells["vertical_beamwidth_deg"] / 2).clip(*_TILTS_DEG).round()
    electrical_deg = (tilt_deg.fillna(USUAL_TILT_DEG) - cells["tilt_deg"]).clip(0, _TILTS_DEG[1])
    return _filled(cells, "electrical_tilt_deg", electrical_deg, is_blank)


def mast_places(cells: gpd.GeoDataFrame) -> pd.DataFrame:
    """Return each cell's `x` and `y` as its site's, to the metre. Cells that agree share a mast."""
    return cells.get_coordinates().groupby(cells["site_id"]).transform("first").round()


def site_spacing_m(cells: gpd.GeoDataFrame, others: gpd.GeoDataFrame) -> Floats:
    """Return each cell's mean distance to the nearest other sites, or NaN if there are none."""
    from scipy.spatial import KDTree  # slow to load, and not every run needs it

    sites = KDTree(np.unique(others.get_coordinates().to_numpy(), axis=0))
    distance_m, _ = sites.query(cells.get_coordinates().to_numpy(), 4 * _N_NEIGHBOURS)
    is_other = (distance_m > _SAME_SITE_M) & np.isfinite(distance_m)
    is_other &= is_other.cumsum(axis=1) <= _N_NEIGHBOURS
    return np.asarray(pd.DataFrame(distance_m).where(is_other).mean(axis=1))


def note_cells(cells: gpd.GeoDataFrame, radio: RadioSettings, notes: Notes) -> None:
    """Say what the model assumes of a table, and which of its values are odd."""
    note_assumed(cells, notes)
    stand_ins: dict[str, str] = {}
    if radio.antennas == "3d":
        stand_ins |= {
            "electrical_tilt_deg": "the top of the beam points half way to the carrier's next "
            f"sites, with {_TILTS_DEG[0]} to {_TILTS_DEG[1]} degrees of tilt in all",
            "beamwidth_deg": f"{USUAL_BEAMWIDTH_DEG:g} degrees",
            "vertical_beamwidth_deg": f"{USUAL_VERTICAL_BEAMWIDTH_DEG:g} degrees",
        }
    if radio.rate == "3gpp":
        stand_ins |= {
            "technology": "NR from 3,300 MHz or if wider than 20 MHz, else LTE",
            "mimo": f"{radio.mimo}, as radio.mimo has it",
            "downlink_share": f"{TDD_DOWNLINK_SHARE} on TDD bands, else 1",
        }
    for name, stand_in in stand_ins.items():
        if count := is_assumed(cells, name).sum():
            note_column(notes, name, count, len(cells), stand_in)
    unknown = [name for name in cells["technology"].unique() if name and not named_generation(name)]
    if unknown and _is_broadband_only(radio):
        notes.warn(
            f"Cells of an unknown technology are modelled as LTE or NR: {listing(unknown)}. If "
            "they are neither, leave them out with sites.where."
        )
    if radio.antennas == "3d":
        tilt_deg = cells["tilt_deg"] + cells["electrical_tilt_deg"]
        if (tilt_deg < 0).sum() > tilt_deg.count() / 2:
            notes.warn(
                "Most antennas point above the horizon. Downtilt is positive: if the site file has "
                "it negative, change the sign."
            )
        is_odd = tilt_deg.abs() > _MOST_TILT_DEG
        is_odd |= (cells[["beamwidth_deg", "vertical_beamwidth_deg"]] < 2).any(axis=1)
        if (is_odd := is_odd & (cells["antenna"] != "omni")).any():
            notes.warn(
                f"These cells tilt by over {_MOST_TILT_DEG} degrees, or have a beam under 2 "
                f"degrees wide: {listing(cells['cell_id'][is_odd])}. Check the values."
            )
