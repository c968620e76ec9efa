"""The path loss of 3GPP TR 38.901, section 7.4: UMa, UMi street canyon and RMa."""

from dataclasses import dataclass

import numpy as np

from geoplan.model.arrays import Floats
from geoplan.model.cells import Cells
from geoplan.model.choices import Sight, Walls
from geoplan.model.units import from_db, to_db
from geoplan.propagation.pathloss import Law, LogDistance

_LIGHT_M_PER_S = 3e8
_FLOOR_M = 10
#: The tables' defaults: RMa's building height and street width, and the height of urban clutter.
_BUILDING_M, _STREET_M, _CLUTTER_M = 5, 20, 1
#: The mean of the lesser of two depths, each even on 0 to 25 m, or to 10 m in RMa (7.4.3.1).
_URBAN_DEPTH_M, _RURAL_DEPTH_M = 25 / 3, 10 / 3


def tr38901(cells: Cells, *, user_height_m: float, is_rural: bool, sight: Sight) -> Law:
    """Return RMa or, in a town, UMa for macros and UMi for small cells (table 7.4.1-1)."""
    if sight == "mixed":
        los, nlos = (
            tr38901(cells, user_height_m=user_height_m, is_rural=is_rural, sight=each)
            for each in ("los", "nlos")
        )
        return _Mixed(los, nlos, cells, user_height_m, is_rural)
    if is_rural:
        return _Rural(cells, user_height_m, is_clear=sight == "los")
    return _urban(cells, user_height_m, is_clear=sight == "los")


def sight_probability(
    distance_m: Floats, cells: Cells, *, user_height_m: float, is_rural: bool
) -> Floats:
    """Return the chance of a line of sight (table 7.4.2-1)."""
    if is_rural:
        return np.exp(-np.maximum(distance_m - 10, 0) / 1000)
    near = 18 / np.maximum(distance_m, 18)
    chance = near + np.exp(-distance_m / np.where(cells.is_small, 36, 63)) * (1 - near)
    upstairs = (max(user_height_m - 13, 0) / 10) ** 1.5 * ~cells.is_small
    chance *= 1 + upstairs * 1.25 * (distance_m / 100) ** 3 * np.exp(-distance_m / 150)
    return np.asarray(np.minimum(chance, 1))


def penetration_db(frequency_mhz: Floats, walls: Walls, *, is_rural: bool) -> Floats:
    """Return the mean outdoor-to-indoor loss (tables 7.4.3-1 and 7.4.3-2).

    >>> penetration_db(np.array([2000]), "low-loss", is_rural=False).round(1).tolist()
    [16.0]
    """
    ghz = frequency_mhz / 1000
    share, glass_db = (0.3, 2 + 0.2 * ghz) if walls == "low-loss" else (0.7, 25.4 + 0.11 * ghz)
    passed = share * from_db(-glass_db) + (1 - share) * from_db(-5 - 4 * ghz)
    return 5 - to_db(passed) + 0.5 * (_RURAL_DEPTH_M if is_rural else _URBAN_DEPTH_M)


def _urban(cells: Cells, user_m: float, *, is_clear: bool) -> LogDistance:
    """The two slopes of a clear path meet at the breakpoint, so the greater is the one to take."""

    def by_tier(uma: Floats | float, umi: Floats | float) -> Floats:
        return np.where(cells.is_small, umi, uma).astype(float)

    log_ghz, rise_m = np.log10(cells.frequency_mhz / 1000), cells.height_m - user_m
    clearances_m2 = np.maximum(cells.height_m - _CLUTTER_M, 0.1) * max(user_m - _CLUTTER_M, 0.1)
    breakpoint_m = 4 * clearances_m2 * cells.frequency_mhz * 1e6 / _LIGHT_M_PER_S
    near_db = by_tier(28, 32.4) + 20 * log_ghz
    far_db = near_db - by_tier(9, 9.5) * np.log10(breakpoint_m**2 + rise_m**2)
    lines = [(near_db, by_tier(22, 21)), (far_db, by_tier(40, 40))]
    if not is_clear:
        blocked_db = by_tier(13.54 + 20 * log_ghz, 22.4 + 21.3 * log_ghz)
        lines.append((blocked_db - by_tier(0.6, 0.3) * (user_m - 1.5), by_tier(39.08, 35.3)))
    at_1_m_db, per_decade_db = np.array(lines).swapaxes(0, 1)
    floor_m = np.full(len(cells), float(_FLOOR_M))
    return LogDistance(at_1_m_db + 3 * per_decade_db, per_decade_db, floor_m, rise_m)


@dataclass(frozen=True)
class _Rural:
    cells: Cells
    user_m: float
    is_clear: bool

    def loss_db(self, distance_m: Floats) -> Floats:
        mast_m, ghz = self.cells.height_m, self.cells.frequency_mhz / 1000
        distance_m = np.maximum(distance_m, _FLOOR_M)
        range_m = np.hypot(distance_m, mast_m - self.user_m)
        breakpoint_m = 2 * np.pi * mast_m * self.user_m * ghz * 1e9 / _LIGHT_M_PER_S
        near_m = np.where(distance_m <= breakpoint_m, range_m, breakpoint_m)
        clear_db = (
            20 * np.log10(40 * np.pi * near_m * ghz / 3)
            + min(0.03 * _BUILDING_M**1.72, 10) * np.log10(near_m)
            - min(0.044 * _BUILDING_M**1.72, 14.77)
            + 0.002 * np.log10(_BUILDING_M) * near_m
            + 40 * np.log10(range_m / near_m)
        )
        blocked_db = (
            161.04
            - 7.1 * np.log10(_STREET_M)
            + 7.5 * np.log10(_BUILDING_M)
            - (24.37 - 3.7 * (_BUILDING_M / mast_m) ** 2) * np.log10(mast_m)
            + (43.42 - 3.1 * np.log10(mast_m)) * (np.log10(range_m) - 3)
            + 20 * np.log10(ghz)
            - (3.2 * np.log10(11.75 * self.user_m) ** 2 - 4.97)
        )
        return np.asarray(clear_db if self.is_clear else np.maximum(clear_db, blocked_db))


@dataclass(frozen=True)
class _Mixed:
    """The expected loss in decibels. A mean of powers would let rare clear paths rule far away."""

    los: Law
    nlos: Law
    cells: Cells
    user_m: float
    is_rural: bool

    def loss_db(self, distance_m: Floats) -> Floats:
        chance = sight_probability(
            distance_m, self.cells, user_height_m=self.user_m, is_rural=self.is_rural
        )
        return chance * self.los.loss_db(distance_m) + (1 - chance) * self.nlos.loss_db(distance_m)
