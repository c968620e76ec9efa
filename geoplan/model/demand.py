"""Where users are and what they ask for."""

from dataclasses import dataclass

from geoplan.model.arrays import Floats32


@dataclass(frozen=True)
class Demand:
    """The active users expected in each pixel, shaped (blocks, 64), and the rate of each."""

    users: Floats32
    rate_mbps: float
