"""Conversions between units."""

import numpy as np
from numpy.typing import ArrayLike

from geoplan.model.arrays import Floats

HOURS_A_YEAR = 8760
#: The gain of a half-wave dipole, which dBd and ERP are measured against.
DIPOLE_DBI = 2.15


def from_db(level_db: ArrayLike) -> Floats:
    """Return a ratio from decibels, or milliwatts from dBm.

    >>> float(from_db(30))
    1000.0
    """
    return np.power(10.0, np.asarray(level_db, dtype=np.float64) / 10)


def to_db(ratio: ArrayLike) -> Floats:
    """Return decibels from a ratio, or dBm from milliwatts.

    >>> to_db([1000, 0]).tolist()
    [30.0, -inf]
    """
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.asarray(ratio, dtype=np.float64))
