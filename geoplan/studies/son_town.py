"""The network of Son, Oh and Krishnamachari, section 5: 17 macros about a 2.5 km square."""

from typing import Any

import numpy as np

from geoplan.model.arrays import Floats
from geoplan.model.equipment import PRESETS, TYPICAL
from geoplan.studies import layouts

PAPER = (
    "Son, Oh and Krishnamachari, Energy-efficient design of heterogeneous cellular networks from "
    "deployment to operation"
)
ASSUMED = [
    "17 omni macros, at random and at least 500 m apart, in place of the Manchester layout. As "
    "there (section 3.1), 6 are in the observed square",
    "COST-231 Hata at 2 GHz, no antenna gains, 10 MHz, a 9 dB noise figure and Shannon's rate",
    "One shared carrier, no shadowing and 50 m pixels",
]
SIDE_M, PIXEL_M = 2500, 50
_N_MACROS, _N_OBSERVED = 17, 6
_PRESET_OF_DBM = {43: "macro-20w", 33: "micro-2w", 30: "micro-1w", 27: "micro-0.5w"}


def son_town(seed: int, dbm: int, *, antenna_gains: bool = False) -> dict[str, Any]:
    """Return the scene's tables, offering equipment called "new" of one transmit power.

    The candidates are the 50 m grid's intersections, and the users its squares' centres.
    """
    sites_m, preset = _macros_m(seed), _PRESET_OF_DBM[dbm]
    old, new = (
        {"antenna_gain_dbi": kit.antenna_gain_dbi if antenna_gains else 0, "static_share": 1}
        for kit in (TYPICAL["macro"], PRESETS[preset])
    )
    return {
        "area": layouts.square(SIDE_M, PIXEL_M),
        "sites": layouts.layer(sites_m, tier="macro", antenna="omni", frequency_mhz=2000, **old),
        "radio": {"model": "cost231-hata", "max_spectral_efficiency": np.inf},
        "demand": {"users": 1, "rate_mbps": 1e-6},
        "candidates": each_of(layouts.lattice(np.arange(PIXEL_M, SIDE_M, PIXEL_M, dtype=float))),
        "equipment": {"new": {"preset": preset, "sectors": 1, **new}},
    }


def each_of(places_m: Floats) -> dict[str, Any]:
    """Return the [candidates] in which every place is one, as no square can hold two."""
    return {"feasible": [{"file": layouts.layer(places_m)}], "grid_m": 7}


def _macros_m(seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    while True:
        sites_m = layouts.spaced(rng, _N_MACROS, SIDE_M + 1000, apart_m=500) - 500
        if layouts.is_within(sites_m, SIDE_M).sum() == _N_OBSERVED:
            return sites_m
