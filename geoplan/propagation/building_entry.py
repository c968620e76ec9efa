"""The building entry loss of ITU-R P.2109: its median, for a level path."""

import numpy as np

from geoplan.model.arrays import Floats
from geoplan.model.choices import BuildingClass
from geoplan.model.units import from_db, to_db

#: Table 1's r, s, t, w and x.
_COEFFICIENTS: dict[BuildingClass, tuple[float, ...]] = {
    "traditional": (12.64, 3.72, 0.96, 9.1, -3.0),
    "thermally-efficient": (28.19, -3.0, 8.48, 27.8, -2.9),
}
_LEAST_DB = -3


def entry_loss_db(frequency_mhz: Floats, building: BuildingClass) -> Floats:
    """Return the loss that half of such buildings exceed.

    >>> entry_loss_db(np.array([800, 1800, 3500]), "traditional").round(1).tolist()
    [14.2, 14.8, 15.7]
    >>> entry_loss_db(np.array([1800]), "thermally-efficient").round().tolist()
    [31.0]
    """
    r, s, t, w, x = _COEFFICIENTS[building]
    log_ghz = np.log10(frequency_mhz / 1000)
    parts_db = r + s * log_ghz + t * log_ghz**2, w + x * log_ghz
    return to_db(from_db(parts_db).sum(axis=0) + from_db(_LEAST_DB))
