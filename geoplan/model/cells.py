"""Cells as the engine sees them."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from geoplan.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Cells:
    """One operator's cells, as parallel arrays."""

    x_m: Floats
    y_m: Floats
    height_m: Floats
    frequency_mhz: Floats
    bandwidth_mhz: Floats
    eirp_dbm: Floats
    #: Clockwise from grid north. NaN marks an omni antenna.
    grid_azimuth_deg: Floats
    bias_db: Floats
    is_small: Bools
    max_power_w: Floats
    static_share: Floats
    #: The name of a measured pattern, or "" for a built-in antenna.
    antenna_file: NDArray[np.str_]
    #: Both positive down. An electrical tilt of NaN leaves the antenna's own.
    tilt_deg: Floats
    electrical_tilt_deg: Floats
    #: Between the half-power points of a built-in sector.
    beamwidth_deg: Floats
    vertical_beamwidth_deg: Floats
    subcarriers: Floats
    spacing_khz: Floats
    downlink_share: Floats
    mimo: NDArray[np.str_]
    #: The least share of the time that it interferes. NaN leaves that to the model.
    min_activity: Floats
    in_area: Bools

    def __len__(self) -> int:
        return len(self.x_m)

    def take(self, index: Ints) -> Self:
        """Return the cells at these positions."""
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))

    def followed_by(self, other: Self) -> Self:
        """Return these cells and then the other's."""
        names = [field.name for field in fields(self)]
        return type(self)(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))
