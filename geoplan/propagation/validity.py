"""Where each propagation model may be trusted."""

import numpy as np

from geoplan.model.arrays import Floats, Ints
from geoplan.model.cells import Cells
from geoplan.model.choices import ModelName, Sight

#: The limits of frequency in MHz, of mast height in metres, and of distance in metres.
Limits = dict[str, tuple[float, float]]

_UNITS = {"frequency": "MHz", "height": "m", "distance": "m"}
_LIMITS: dict[ModelName, Limits] = {
    "3gpp-36.814": {"frequency": (1400, 2700)},
    "3gpp-38.901": {"frequency": (500, 100_000), "distance": (0, 5000)},
    "cost231-hata": {"frequency": (150, 2000), "height": (30, 200), "distance": (1000, 20_000)},
    "itu-p1812": {"frequency": (30, 6000), "height": (1, 3000)},
    "rasters": {},
}
_RMA: Limits = {"frequency": (500, 30_000), "height": (10, 150), "distance": (0, 5000)}
#: RMa reaches further only with a line of sight (table 7.4.1-1).
_RMA_LOS: Limits = _RMA | {"distance": (0, 10_000)}


def misuse(
    model: ModelName, cells: Cells, cell: Ints, distance_m: Floats, *, is_rural: bool, sight: Sight
) -> tuple[float, list[str]]:
    """Return the share of some links outside a model's range, and the limits that they break."""
    limits = _LIMITS[model]
    if is_rural and model == "3gpp-38.901":
        limits = _RMA_LOS if sight == "los" else _RMA
    values = {"frequency": cells.frequency_mhz[cell], "height": cells.height_m[cell]}
    values["distance"] = distance_m
    is_outside, broken = np.zeros(len(cell), np.bool_), []
    for name, (low, high) in limits.items():
        if len(found := values[name][breaks := (values[name] < low) | (values[name] > high)]):
            span = " to ".join(f"{value:,.0f}" for value in np.unique([found.min(), found.max()]))
            unit = _UNITS[name]
            broken.append(f"a {name} of {low:,g} to {high:,g} {unit} (here {span} {unit})")
            is_outside |= breaks
    return float(is_outside.mean()) if broken else 0, broken
