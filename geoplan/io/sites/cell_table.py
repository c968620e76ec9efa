"""The cell table: its columns, their checks, and what stands in for those a source leaves out."""

from collections.abc import Collection

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.project.radio import RadioSettings
from geoplan.io.sites.spectrum.bandwidths import as_channels
from geoplan.io.tables.table import Table
from geoplan.model.equipment import TYPICAL
from geoplan.model.errors import listing
from geoplan.model.notes import Notes

#: A site below this height is street furniture, not a mast.
STREET_HEIGHT_M = 10
#: Where the height is unknown too, a site below this EIRP is.
_STREET_EIRP_DBM = 45
_USUAL_FREQUENCY_MHZ = 1800

RANGES = {
    "frequency_mhz": (30, 100_000),
    "bandwidth_mhz": (0.01, 2000),
    "height_m": (0, 1000),
    "azimuth_deg": (-360, 360),
    "tilt_deg": (-90, 90),
    "electrical_tilt_deg": (-90, 90),
    "tx_power_dbm": (-90, 90),
    "antenna_gain_dbi": (-30, 50),
    "eirp_dbm": (-70, 100),
    "bias_db": (-100, 100),
    "max_power_w": (0.001, 1e6),
    "static_share": (0, 1),
    "beamwidth_deg": (0, 360),
    "vertical_beamwidth_deg": (0, 180),
    "downlink_share": (0, 1),
    "min_activity": (0, 1),
}
#: The columns whose range leaves out its lower end.
ABOVE_ZERO = ("beamwidth_deg", "vertical_beamwidth_deg", "downlink_share")
#: The columns that only some models use, each with the key of [radio] and the choice that does.
#: They stay blank where a source leaves them out.
USED_BY = {
    "beamwidth_deg": ("antennas", "3d"),
    "vertical_beamwidth_deg": ("antennas", "3d"),
    "mimo": ("rate", "3gpp"),
    "downlink_share": ("rate", "3gpp"),
    "min_activity": ("interference", "load"),
}
_NAMES = ["cell_id", "site_id", "operator", "technology"]
COLUMNS = [
    *_NAMES,
    "tier",
    *("frequency_mhz", "bandwidth_mhz", "height_m", "azimuth_deg"),
    *("tilt_deg", "electrical_tilt_deg", "antenna", "beamwidth_deg", "vertical_beamwidth_deg"),
    *("tx_power_dbm", "antenna_gain_dbi", "eirp_dbm", "bias_db"),
    *("mimo", "downlink_share", "min_activity"),
    *("max_power_w", "static_share", "always_on", "assumed"),
]
#: The further columns of a plan's network.csv. Other tables leave them out.
PLAN_FLAGS = ["always_counted", "never_counted", "planned_cell"]
#: The site file's columns that limit the tuning of a cell, each with its range.
TUNING_LIMITS = {
    "min_tilt_deg": (-30, 45),
    "max_tilt_deg": (-30, 45),
    "max_turn_deg": (0, 180),
    "max_power_cut_db": (0, 30),
    "max_power_rise_db": (0, 30),
    "min_bias_db": (-100, 100),
    "max_bias_db": (-100, 100),
}

_MACRO, _SMALL = TYPICAL["macro"], TYPICAL["small"]
_STAND_INS = {
    "tier": f"small below {STREET_HEIGHT_M} m or, with no height, {_STREET_EIRP_DBM} dBm EIRP",
    "frequency_mhz": f"{_USUAL_FREQUENCY_MHZ} MHz",
    "bandwidth_mhz": "that of radio.bandwidth_mhz",
    "height_m": f"{_MACRO.height_m} m for a macro, {_SMALL.height_m} m for a small cell",
    "azimuth_deg": "a site's sectors are spread evenly, starting from north",
    "tilt_deg": "none",
    "antenna": "a sector where there is an azimuth or a second cell on the carrier, or on a "
    "Sitefinder mast; else omni",
    "tx_power_dbm": f"EIRP less gain, or {_MACRO.tx_power_dbm} dBm (macro) and "
    f"{_SMALL.tx_power_dbm} dBm (small)",
    "antenna_gain_dbi": f"{_MACRO.antenna_gain_dbi} dBi (macro) and {_SMALL.antenna_gain_dbi} dBi "
    "(small); it changes nothing where the EIRP is given",
    "eirp_dbm": "transmit power plus gain",
    "bias_db": "none",
    "max_power_w": f"{_MACRO.max_power_w} W (macro) or {_SMALL.max_power_w} W (small) per site and "
    "carrier, shared among its sectors",
    "static_share": f"{_MACRO.static_share} of the power drawn at full load",
}
_IN_WORDS = {
    "tier": "Whether it is a macro or a small cell",
    "technology": "The technology",
    "frequency_mhz": "The frequency",
    "bandwidth_mhz": "The channel's width",
    "height_m": "The antenna's height",
    "azimuth_deg": "The antenna's direction",
    "tilt_deg": "Mechanical tilt",
    "electrical_tilt_deg": "Electrical tilt",
    "antenna": "The kind of antenna",
    "beamwidth_deg": "The beam's width",
    "vertical_beamwidth_deg": "The beam's vertical width",
    "tx_power_dbm": "Transmit power",
    "antenna_gain_dbi": "The antenna's gain",
    "eirp_dbm": "Radiated power",
    "bias_db": "The handover bias",
    "mimo": "The MIMO class",
    "downlink_share": "The downlink's share of the time",
    "max_power_w": "The power drawn at full load",
    "static_share": "The power drawn when idle",
}
#: What a run assumes after reading. In a table that it wrote, `assumed` goes on naming them.
_ASSUMED_LATER = [*USED_BY, "electrical_tilt_deg", "technology", "path_loss"]


def guess_tier(height_m: pd.Series, eirp_dbm: pd.Series) -> pd.Series:
    is_small = (height_m < STREET_HEIGHT_M).where(height_m.notna(), eirp_dbm < _STREET_EIRP_DBM)
    return is_small.map({True: "small", False: "macro"})


def complete_cells(table: Table, radio: RadioSettings, notes: Notes) -> Table:
    """Check a located table's cell columns, and fill in the rest, listing each under `assumed`."""
    cells = pd.DataFrame(
        {name: table.text(name) for name in _NAMES}
        | {name: table.numbers(name, *limits) for name, limits in RANGES.items()}
        | {
            "tier": table.choice("tier", {"macro": "macro", "small": "small"}),
            "antenna": table.text("antenna"),
            "mimo": table.text("mimo").fillna(""),
            "always_on": table.flags("always_on"),
            "x": table.frame.geometry.x,
            "y": table.frame.geometry.y,
        }
    ).reset_index(drop=True)
    if cells["frequency_mhz"].notna().any():
        unknown = cells["frequency_mhz"].isna()
        table.refuse(unknown, None, "it has no frequency, though other rows do. Fill it in")
    cells["height_m"] = cells["height_m"].mask(cells["height_m"] == 0)
    # Until the rest is filled in, EIRP is taken before the feeder's loss.
    loss_db = table.numbers("feeder_loss_db").fillna(0).to_numpy()
    cells["eirp_dbm"] += loss_db
    cells["antenna_gain_dbi"] = cells["antenna_gain_dbi"].fillna(
        cells["eirp_dbm"] - cells["tx_power_dbm"]
    )
    cells["tx_power_dbm"] = cells["tx_power_dbm"].fillna(
        cells["eirp_dbm"] - cells["antenna_gain_dbi"]
    )
    cells["eirp_dbm"] = cells["eirp_dbm"].fillna(cells["tx_power_dbm"] + cells["antenna_gain_dbi"])
    missing = cells[list(_STAND_INS)].isna().assign(**dict.fromkeys(_ASSUMED_LATER, False))

    _fill_radio(cells, radio.bandwidth_mhz)
    cells["eirp_dbm"] -= loss_db
    _fill_names(cells)
    _fill_per_site(cells)
    table.refuse(
        cells.duplicated(["operator", "cell_id"]), "cell_id", "is used twice. Make each unique"
    )
    missing["azimuth_deg"] &= cells["antenna"] != "omni"
    cells["assumed"] = _listed(missing, table.text("assumed").fillna("").reset_index(drop=True))
    if radio.antennas == "3d":
        tilt_deg = cells["tilt_deg"] + cells["electrical_tilt_deg"]
        complaint = "its mechanical and electrical tilts add up to over 90 degrees. Check both"
        table.refuse(tilt_deg.abs() > 90, None, complaint)
    if radio.rate == "3gpp":
        cells["bandwidth_mhz"] = as_channels(table, cells, notes)
    cells = cells[COLUMNS].astype({"tier": "str", "antenna": "str"}).set_axis(table.frame.index)
    for name in filter(table.find, PLAN_FLAGS):
        cells[name] = table.flags(name).to_numpy()
    frame = gpd.GeoDataFrame(cells, geometry=table.frame.geometry.array)
    return Table(frame, table.label, table.key, table.row_word)


def is_assumed(cells: pd.DataFrame, name: str) -> pd.Series:
    """Return which cells list a column under `assumed`."""
    return ("," + cells["assumed"] + ",").str.contains(f",{name},", regex=False)


def mark_assumed(cells: gpd.GeoDataFrame, name: str, which: pd.Series | bool) -> gpd.GeoDataFrame:
    """Return a table in which some cells list a column under `assumed`."""
    listed = (cells["assumed"] + f",{name}").str.lstrip(",")
    return cells.assign(assumed=cells["assumed"].mask(which & ~is_assumed(cells, name), listed))


def mark_stated(
    cells: gpd.GeoDataFrame, names: Collection[str], which: pd.Series | bool = True
) -> gpd.GeoDataFrame:
    """Return a table in which some cells no longer list some columns under `assumed`."""
    left = [",".join(n for n in own.split(",") if n not in names) for own in cells["assumed"]]
    is_stated = pd.Series(which, cells.index)
    return cells.assign(assumed=cells["assumed"].mask(is_stated, pd.Series(left, cells.index)))


def note_column(notes: Notes, name: str, n_assumed: int, n_cells: int, stand_in: str) -> None:
    """Say how many cells lack a column's value, and what stands in for it."""
    notes.assume(
        f"{_IN_WORDS[name]} is not given for {n_assumed:,} of {n_cells:,} cells. Taken: {stand_in} "
        f"(column {name})."
    )


def note_assumed(cells: gpd.GeoDataFrame, notes: Notes) -> None:
    """Say, for each column, how many cells take an assumed value and what it is."""
    counts = cells["assumed"].str.split(",").explode().value_counts()
    for name, stand_in in _STAND_INS.items():
        if name in counts:
            note_column(notes, name, counts[name], len(cells), stand_in)
    _warn_of_false_neighbours(cells, notes)


def _warn_of_false_neighbours(cells: gpd.GeoDataFrame, notes: Notes) -> None:
    """Point out cells that interfere in the model, though they may not on the air."""
    cells = cells.assign(x=cells.geometry.x, y=cells.geometry.y)
    guessed = cells[cells["assumed"].str.contains("frequency_mhz")]
    if n_stacked := guessed.duplicated(["operator", "x", "y"], keep=False).sum():
        notes.warn(
            f"{n_stacked} cells of unknown frequency share their position with another. They are "
            "modelled as sectors on one carrier. If they are on different ones, interference is "
            "overstated and capacity understated: give their frequencies."
        )
    if guessed["technology"].nunique() > 1:
        notes.warn(
            f"Cells of {listing(guessed['technology'].unique())} have no frequency, so all are "
            "modelled on one carrier. Choose one technology with sites.where."
        )


def _typical(cells: pd.DataFrame, name: str) -> pd.Series:
    return cells["tier"].map({tier: float(getattr(kit, name)) for tier, kit in TYPICAL.items()})


def _fill_radio(cells: pd.DataFrame, bandwidth_mhz: float) -> None:
    likely_eirp_dbm = cells["eirp_dbm"].fillna(cells["tx_power_dbm"] + _SMALL.antenna_gain_dbi)
    cells["tier"] = cells["tier"].fillna(guess_tier(cells["height_m"], likely_eirp_dbm))
    constants = {"frequency_mhz": _USUAL_FREQUENCY_MHZ, "bandwidth_mhz": bandwidth_mhz}
    for name, value in (constants | {"tilt_deg": 0, "bias_db": 0}).items():
        cells[name] = cells[name].fillna(value)
    for name in ("height_m", "antenna_gain_dbi", "static_share"):
        cells[name] = cells[name].fillna(_typical(cells, name))
    tx_power_dbm = cells["tx_power_dbm"].fillna(cells["eirp_dbm"] - cells["antenna_gain_dbi"])
    cells["tx_power_dbm"] = tx_power_dbm.fillna(_typical(cells, "tx_power_dbm"))
    cells["eirp_dbm"] = cells["eirp_dbm"].fillna(cells["tx_power_dbm"] + cells["antenna_gain_dbi"])


def _fill_names(cells: pd.DataFrame) -> None:
    for name in ("operator", "technology"):
        cells[name] = cells[name].fillna("")
    place = cells.groupby(["x", "y"], sort=False).ngroup() + 1
    cells["site_id"] = cells["site_id"].fillna("site" + place.astype("str"))
    stem = cells["site_id"] + "-" + cells["frequency_mhz"].map("{:g}".format).astype("str")
    nth = stem.groupby([cells["operator"], stem]).cumcount() + 1
    cells["cell_id"] = cells["cell_id"].fillna(stem + "-" + nth.astype("str"))


def _fill_per_site(cells: pd.DataFrame) -> None:
    """Fill in what depends on how many cells share a site and a carrier."""
    carrier = cells.groupby(["operator", "site_id", "frequency_mhz"])
    n_cells, nth = carrier["x"].transform("size"), carrier.cumcount()
    directional = cells["azimuth_deg"].notna() | (n_cells > 1)
    cells["antenna"] = cells["antenna"].fillna(directional.map({True: "sector", False: "omni"}))
    spread_deg = (360 * nth / n_cells).where(cells["antenna"] != "omni")
    cells["azimuth_deg"] = cells["azimuth_deg"].fillna(spread_deg) % 360
    cells["max_power_w"] = cells["max_power_w"].fillna(_typical(cells, "max_power_w") / n_cells)


def _listed(missing: pd.DataFrame, already: pd.Series) -> pd.Series:
    """Return, for each row, the names of its missing columns and of those already listed."""
    listed = missing | already.str.get_dummies(",").reindex(columns=missing.columns).eq(1)
    flags = listed.to_numpy()
    # Each row as one string of bytes, which sorts many times as fast.
    rows = np.ascontiguousarray(flags).view(f"S{flags.shape[1]}")[:, 0]
    _, firsts, kind = np.unique(rows, return_index=True, return_inverse=True)
    texts = np.array([",".join(listed.columns[row]) for row in flags[firsts]])
    return pd.Series(texts[kind], dtype="str")
