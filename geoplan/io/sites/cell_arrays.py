"""Turns a cell table into the engine's arrays."""

import geopandas as gpd
import numpy as np

from geoplan.io.geometry.crs import true_north_deg
from geoplan.model.cells import Cells


def to_arrays(cells: gpd.GeoDataFrame) -> Cells:
    """Return a complete cell table, in the working CRS, as the engine's arrays."""
    x_m, y_m = cells.get_coordinates().to_numpy().T.copy()
    is_sector = (cells["antenna"] != "omni").to_numpy()
    azimuth_deg = np.full(len(cells), np.nan)
    azimuth_deg[is_sector] = cells["azimuth_deg"].fillna(0).to_numpy()[is_sector]
    azimuth_deg[is_sector] += true_north_deg(cells.crs, x_m[is_sector], y_m[is_sector])
    copied = ["height_m", "frequency_mhz", "bandwidth_mhz", "eirp_dbm", "bias_db"]
    copied += ["max_power_w", "static_share", "tilt_deg"]
    return Cells(
        x_m=x_m,
        y_m=y_m,
        grid_azimuth_deg=azimuth_deg,
        antenna_file=np.array(cells["antenna"].replace(["omni", "sector"], ""), dtype=str),
        electrical_tilt_deg=np.full(len(cells), cells.get("electrical_tilt_deg", np.nan), float),
        is_small=np.array(cells["tier"] == "small"),
        **{name: np.array(cells[name], dtype=float) for name in copied},
    )
