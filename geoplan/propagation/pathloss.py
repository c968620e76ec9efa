"""Path-loss formulas that are straight lines in the logarithm of distance."""

from dataclasses import dataclass
from functools import reduce
from typing import Protocol, Self

import numpy as np

from geoplan.model.arrays import Floats, Ints
from geoplan.model.cells import Cells
from geoplan.model.choices import Environment

#: Hata's own law holds below this, and its COST-231 extension from here up.
_COST231_FROM_MHZ = 1500


class Law(Protocol):
    """The loss of some cells, as a function of distance alone."""

    def loss_db(self, distance_m: Floats) -> Floats:
        """Return the loss at ground distances, which broadcast against (cells,)."""


@dataclass(frozen=True)
class LogDistance:
    """The greatest of some lines, at_1_km_db + per_decade_db * log10(range in km).

    The lines' arrays are (lines, cells). The range is the hypotenuse of `rise_m` and the ground
    distance, which is at least `floor_m`.
    """

    at_1_km_db: Floats
    per_decade_db: Floats
    floor_m: Floats
    rise_m: Floats

    def take(self, cells: Ints) -> Self:
        return type(self)(*(values[..., cells] for values in vars(self).values()))

    def loss_db(self, distance_m: Floats) -> Floats:
        range_m2 = np.maximum(distance_m, self.floor_m) ** 2 + self.rise_m**2  # hypot is slow
        decades = np.log10(range_m2) / 2 - 3
        lines = zip(self.at_1_km_db, self.per_decade_db, strict=True)
        return np.asarray(reduce(np.maximum, (level + slope * decades for level, slope in lines)))


def tr36814(cells: Cells) -> LogDistance:
    """Return the macro and pico laws of 3GPP TR 36.814, table A.2.1.1.2-3, model 1.

    They were fitted at 2 GHz, and take no account of frequency or height.
    """
    is_small = cells.is_small
    return _line(cells, np.where(is_small, 140.7, 128.1), np.where(is_small, 36.7, 37.6))


def hata(cells: Cells, *, user_height_m: float, environment: Environment) -> LogDistance:
    """Return Okumura-Hata's law below 1500 MHz, and its COST-231 extension above."""
    log_frequency, log_height = np.log10(cells.frequency_mhz), np.log10(cells.height_m)
    is_cost231 = cells.frequency_mhz >= _COST231_FROM_MHZ
    loss_db = np.where(is_cost231, 46.3 + 33.9 * log_frequency, 69.55 + 26.16 * log_frequency)
    loss_db -= 13.82 * log_height
    if environment == "metropolitan":
        loss_db += 3 * is_cost231 - np.where(
            cells.frequency_mhz < 300,
            8.29 * np.log10(1.54 * user_height_m) ** 2 - 1.1,
            3.2 * np.log10(11.75 * user_height_m) ** 2 - 4.97,
        )
    else:
        loss_db -= (1.1 * log_frequency - 0.7) * user_height_m - (1.56 * log_frequency - 0.8)
    if environment == "suburban":
        loss_db -= 2 * np.log10(cells.frequency_mhz / 28) ** 2 + 5.4
    elif environment == "rural":
        loss_db -= 4.78 * log_frequency**2 - 18.33 * log_frequency + 40.94
    return _line(cells, loss_db, 44.9 - 6.55 * log_height)


def lossless(cells: Cells) -> LogDistance:
    return _line(cells, np.zeros(len(cells)), np.zeros(len(cells)))


def _line(cells: Cells, at_1_km_db: Floats, per_decade_db: Floats) -> LogDistance:
    # TR 36.814's least distances keep a law finite at the foot of a mast.
    floor_m = np.where(cells.is_small, 10.0, 35.0)
    return LogDistance(at_1_km_db[None], per_decade_db[None], floor_m, np.zeros(len(cells)))
