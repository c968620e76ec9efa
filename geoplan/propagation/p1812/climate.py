"""The zones that a path crosses, and how often its air bends rays unusually (section 3)."""

import math
from typing import NamedTuple

from geoplan.compute.jit import inlined
from geoplan.model.arrays import Floats, Ints
from geoplan.propagation.p1812.inputs import INLAND, SEA
from geoplan.propagation.p1812.maths import LN10

EARTH_RADIUS_KM = 6371.0
#: The effective radius that is exceeded for beta0 % of the time (7b).
ANOMALOUS_RADIUS_KM = 3 * EARTH_RADIUS_KM


class Zones(NamedTuple):
    #: omega.
    sea_share: float
    #: The longest unbroken stretches, d_tm and d_lm.
    land_km: float
    inland_km: float


class Anomaly(NamedTuple):
    #: The share of the time with a refractivity lapse of over 100 N-units a kilometre.
    beta0_percent: float
    #: From 0 at sea to 1 far inland.
    tau: float


@inlined
def median_radius_km(delta_n: float) -> float:
    """Return the Earth's median effective radius."""
    return EARTH_RADIUS_KM * 157 / (157 - delta_n)  # (6), (7a)


@inlined
def measure_zones(distance_km: Floats, zone: Ints) -> Zones:
    """Measure the zones, which change midway between points."""
    n = len(zone)
    d = distance_km[n - 1]
    n_inland = 0
    for i in range(n):
        n_inland += zone[i] == INLAND
    if n_inland == n:
        return Zones(0.0, d, d)
    sea_km = land_km = inland_km = land_run_km = inland_run_km = start_km = 0.0
    for i in range(n):
        end_km = (distance_km[i] + distance_km[min(i + 1, n - 1)]) / 2
        span_km, start_km = end_km - start_km, end_km
        sea_km += span_km if zone[i] == SEA else 0.0
        land_run_km = 0.0 if zone[i] == SEA else land_run_km + span_km
        inland_run_km = inland_run_km + span_km if zone[i] == INLAND else 0.0
        land_km, inland_km = max(land_km, land_run_km), max(inland_km, inland_run_km)
    return Zones(sea_km / d, land_km, inland_km)


@inlined
def anomaly_of(zones: Zones, latitude_deg: float) -> Anomaly:
    """Return how common anomalous propagation is."""
    tau = 1 - math.exp(-4.12e-4 * zones.inland_km**2.41)  # (3)
    by_land = math.exp(-LN10 * zones.land_km / (16 - 6.6 * tau))
    ln_mu1 = min(0.2 * math.log(by_land + math.exp(-5 * LN10 * (0.496 + 0.354 * tau))), 0.0)  # (2)
    phi = abs(latitude_deg)
    if phi > 70:
        return Anomaly(4.17 * math.exp(1.3 * ln_mu1), tau)  # (4), (5)
    ln_mu4 = (0.0176 * phi - 0.935) * ln_mu1  # (4)
    return Anomaly(math.exp(LN10 * (1.67 - 0.015 * phi) + ln_mu1 + ln_mu4), tau)  # (5)
