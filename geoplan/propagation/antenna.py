"""The horizontal sector pattern of 3GPP TR 36.814."""

import numpy as np

from geoplan.compute.fastmath import f32, smaller
from geoplan.compute.jit import inlined, kernel
from geoplan.model.arrays import Floats

BEAMWIDTH_DEG = 70
FRONT_TO_BACK_DB = 25


@inlined
def sector_loss_db(bearing_deg: f32, azimuth_deg: f32) -> f32:
    """Return the loss against boresight. The bearing is in -180..180, the azimuth in 0..360."""
    apart_deg = abs(bearing_deg - azimuth_deg)
    off_axis_deg = smaller(apart_deg, abs(f32(360) - apart_deg))
    return smaller(f32(12 / BEAMWIDTH_DEG**2) * off_axis_deg * off_axis_deg, f32(FRONT_TO_BACK_DB))


@kernel
def antenna_loss_db(east_m: Floats, north_m: Floats, azimuth_deg: Floats) -> Floats:
    """Return each antenna's loss toward an offset from its mast: none for an omni (NaN)."""
    loss_db = np.zeros(len(east_m))
    for i in range(len(east_m)):
        if not np.isnan(azimuth_deg[i]):
            bearing_deg = np.degrees(np.arctan2(east_m[i], north_m[i]))
            loss_db[i] = sector_loss_db(f32(bearing_deg), f32(azimuth_deg[i] % 360))
    return loss_db
