"""Turns a cell table into the engine's arrays."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.geometry.crs import true_north_deg
from geoplan.model.antenna import USUAL_BEAMWIDTH_DEG, USUAL_VERTICAL_BEAMWIDTH_DEG
from geoplan.model.cells import Cells
from geoplan.model.channels import SUBCARRIERS_PER_BLOCK, numerology

#: For the columns that stay blank where the model does not use them.
_USUAL: dict[str, float | str] = {
    "beamwidth_deg": USUAL_BEAMWIDTH_DEG,
    "vertical_beamwidth_deg": USUAL_VERTICAL_BEAMWIDTH_DEG,
    "mimo": "1x2",
    "downlink_share": 1,
    "min_activity": np.nan,
}


def to_arrays(cells: gpd.GeoDataFrame) -> Cells:
    """Return a complete cell table, in the working CRS, as the engine's arrays."""
    x_m, y_m = cells.get_coordinates().to_numpy().T.copy()
    is_sector = (cells["antenna"] != "omni").to_numpy()
    azimuth_deg = np.full(len(cells), np.nan)
    azimuth_deg[is_sector] = cells["azimuth_deg"].fillna(0).to_numpy()[is_sector]
    azimuth_deg[is_sector] += true_north_deg(cells.crs, x_m[is_sector], y_m[is_sector])
    copied = ["height_m", "frequency_mhz", "bandwidth_mhz", "eirp_dbm", "bias_db"]
    copied += ["max_power_w", "static_share", "tilt_deg"]
    stated = cells.reindex(columns=[*_USUAL, "technology", "frequency_mhz", "bandwidth_mhz"])
    stated = stated.replace({"mimo": {"": None}}).fillna(_USUAL | {"technology": ""})
    channels = stated[["technology", "frequency_mhz", "bandwidth_mhz"]]
    kind, kinds = pd.MultiIndex.from_frame(channels).factorize()
    cut = np.array([numerology(*channel) for channel in kinds], float).reshape(-1, 2)[kind]
    return Cells(
        subcarriers=SUBCARRIERS_PER_BLOCK * cut[:, 0],
        spacing_khz=cut[:, 1].copy(),
        mimo=np.array(stated["mimo"], dtype=str),
        in_area=np.full(len(cells), cells.get("in_area", True), bool),
        **{name: np.array(stated[name], dtype=float) for name in _USUAL if name != "mimo"},
        x_m=x_m,
        y_m=y_m,
        grid_azimuth_deg=azimuth_deg,
        antenna_file=np.array(cells["antenna"].replace(["omni", "sector"], ""), dtype=str),
        electrical_tilt_deg=np.full(len(cells), cells.get("electrical_tilt_deg", np.nan), float),
        is_small=np.array(cells["tier"] == "small"),
        **{name: np.array(cells[name], dtype=float) for name in copied},
    )
