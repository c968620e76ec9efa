"""An antenna's measured pattern, and the beamwidths of one that states none."""

from dataclasses import dataclass

import numpy as np

from geoplan.model.arrays import Floats

USUAL_BEAMWIDTH_DEG, USUAL_VERTICAL_BEAMWIDTH_DEG = 65, 10
USUAL_TILT_DEG = 6


@dataclass(frozen=True)
class AntennaPattern:
    """Two cuts of loss against the peak, at each whole degree from 0 to 359."""

    #: NaN if it is not stated.
    gain_dbi: float
    #: Clockwise from boresight, seen from above.
    horizontal_db: Floats
    #: Down from the horizon in front: 90 is straight down, and 180 the horizon behind.
    vertical_db: Floats

    @property
    def electrical_tilt_deg(self) -> float:
        """Where the main beam points, down from the horizon."""
        angles = np.arange(-90, 91)
        front_db = self.vertical_db[angles]
        return float(np.median(angles[front_db == front_db.min()]))
