"""Path-loss formulas that are straight lines in the logarithm of ground distance."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from geoplan.model.arrays import Floats
from geoplan.model.cells import Cells

Environment = Literal["urban", "metropolitan"]
ModelName = Literal["3gpp-36.814", "cost231-hata"]

#: Where each law may be trusted: a field of `Cells`, its limits and its unit.
_VALID: dict[ModelName, list[tuple[str, float, float, str]]] = {
    "3gpp-36.814": [("frequency_mhz", 1400, 2700, "MHz")],
    "cost231-hata": [("frequency_mhz", 1500, 2000, "MHz"), ("height_m", 30, 200, "m")],
}


@dataclass(frozen=True)
class LogDistance:
    """Per cell: loss = at_1_km_db + per_decade_db * log10(max(distance, floor) in km)."""

    at_1_km_db: Floats
    per_decade_db: Floats
    floor_m: Floats


def tr36814(cells: Cells) -> LogDistance:
    """Return the macro and pico laws of 3GPP TR 36.814, table A.2.1.1.2-3, model 1.

    They were fitted at 2 GHz, and take no account of frequency or height.
    """
    return LogDistance(
        at_1_km_db=np.where(cells.is_small, 140.7, 128.1),
        per_decade_db=np.where(cells.is_small, 36.7, 37.6),
        floor_m=_floor_m(cells),
    )


def cost231_hata(cells: Cells, *, user_height_m: float, environment: Environment) -> LogDistance:
    """Return the COST-231 extension of Hata's law, for a medium city or a metropolitan centre."""
    log_frequency, log_height = np.log10(cells.frequency_mhz), np.log10(cells.height_m)
    if environment == "metropolitan":
        user_gain_db = 3.2 * np.log10(11.75 * user_height_m) ** 2 - 4.97
        clutter_db = 3
    else:
        user_gain_db = (1.1 * log_frequency - 0.7) * user_height_m - (1.56 * log_frequency - 0.8)
        clutter_db = 0
    return LogDistance(
        at_1_km_db=46.3 + 33.9 * log_frequency - 13.82 * log_height - user_gain_db + clutter_db,
        per_decade_db=44.9 - 6.55 * log_height,
        floor_m=_floor_m(cells),
    )


def misuses(model: ModelName, cells: Cells) -> list[str]:
    """Return a sentence for each way in which some cells lie outside a law's range."""
    sentences = []
    for name, low, high, unit in _VALID[model]:
        values = getattr(cells, name)
        if len(outside := values[(values < low) | (values > high)]):
            span = " to ".join(f"{value:g}" for value in np.unique([outside.min(), outside.max()]))
            sentences.append(
                f"{model} suits a {name.split('_')[0]} of {low:g} to {high:g} {unit}, and is used "
                f"here at {span} {unit}. Treat those cells' path loss as rough."
            )
    return sentences


def _floor_m(cells: Cells) -> Floats:
    """Return TR 36.814's least distances, which keep a law finite at the foot of a mast."""
    return np.where(cells.is_small, 10.0, 35.0)
