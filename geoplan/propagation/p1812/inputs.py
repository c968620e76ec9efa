"""What P.1812 needs to know besides the profile."""

from typing import NamedTuple

#: The radio-climatic zones.
SEA, COASTAL, INLAND = 1, 3, 4


class Link(NamedTuple):
    """A link's radio and climate. Give floats only: each other mix of types compiles anew."""

    frequency_mhz: float
    #: The loss is not exceeded for this share of a year, from 1 to 50.
    time_percent: float = 50.0
    #: Heights above the ground.
    tx_height_m: float = 30.0
    rx_height_m: float = 1.5
    #: 1 for vertical polarisation, 0 for horizontal.
    is_vertical: float = 1.0
    #: Of the path's centre.
    latitude_deg: float = 50.0
    #: The fall in refractivity through the lowest kilometre, and its sea-level value, in N-units.
    delta_n: float = 45.0
    n0: float = 325.0
    #: From each end to the coast, along the path. An end in the sea zone counts as 0.
    tx_coast_km: float = 500.0
    rx_coast_km: float = 500.0
    #: The loss is not exceeded at this share of locations, from 1 to 99.
    location_percent: float = 50.0
    #: The side of the square over which locations vary.
    resolution_m: float = 100.0
    #: The median and deviation of building entry loss. A median of 0 means outdoors.
    entry_loss_db: float = 0.0
    entry_sigma_db: float = 0.0
