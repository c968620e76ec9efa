"""Blends line of sight, diffraction, ducting and troposcatter (sections 4.2 and 4.6 to 4.9)."""

import math

from geoplan.compute.jit import inlined, kernel
from geoplan.model.arrays import Floats, Ints
from geoplan.propagation.p1812.climate import ANOMALOUS_RADIUS_KM, anomaly_of, measure_zones
from geoplan.propagation.p1812.diffraction import diffraction_db
from geoplan.propagation.p1812.ducting import duct_db, rarity_db
from geoplan.propagation.p1812.geometry import Path, roughness_m, survey
from geoplan.propagation.p1812.inputs import SEA, Link
from geoplan.propagation.p1812.maths import (
    LN10,
    MOST_POINTS,
    log10,
    normal_exceeded,
    soft_max,
    step_down,
)
from geoplan.propagation.p1812.troposcatter import troposcatter_db


@kernel
def basic_loss_db(
    distance_km: Floats, ground_m: Floats, clutter_m: Floats, zone: Ints, link: Link
) -> float:
    """Return the basic transmission loss that is not exceeded for the link's percentages.

    The arrays run from the transmitter to the receiver. Distances must rise from 0, and heights be
    finite. Clutter at the two ends is no obstacle. Fewer than three points give NaN.
    """
    last = len(distance_km) - 1
    if not 2 <= last < MOST_POINTS:
        return math.nan
    path, zones = survey(distance_km, ground_m, link), measure_zones(distance_km, zone)
    f, p, omega = link.frequency_mhz / 1000, link.time_percent, zones.sea_share

    climb_km = (path.tx.altitude_m - path.rx.altitude_m) / 1000
    free_db = 92.4 + 10 * log10(f**2 * (path.length_km**2 + climb_km**2))  # (8)
    ld50 = diffraction_db(distance_km, ground_m, clutter_m, path, omega, path.radius_km, link)
    sight_db = free_db
    diffracted_db = near_sight_db = free_db + ld50  # (42), and all of (41) to (59) at 50 %
    if p < 50:
        beta0 = anomaly_of(zones, link.latitude_deg).beta0_percent
        ldb = diffraction_db(
            distance_km, ground_m, clutter_m, path, omega, ANOMALOUS_RADIUS_KM, link
        )
        fi = normal_exceeded(p) / normal_exceeded(beta0) if p > beta0 else 1.0  # (40)
        ldp = ld50 + (ldb - ld50) * fi  # (41)
        sight_db += _focusing_db(path, p)  # (10)
        diffracted_db = sight_db + ldp  # (43)
        rare_sight_db = free_db + _focusing_db(path, min(p, beta0))  # (10), (11)
        near_sight_db += (rare_sight_db + (1 - omega) * ldp - near_sight_db) * fi  # (59)

    tx_coast_km = 0.0 if zone[0] == SEA else link.tx_coast_km
    rx_coast_km = 0.0 if zone[last] == SEA else link.rx_coast_km
    ducted_db = duct_db(path, f, omega, tx_coast_km, rx_coast_km)
    # beta0 is always under 50 %, so at the median the rest of the ducting loss can only add.
    if p < 50 or ducted_db < diffracted_db:
        anomaly = anomaly_of(zones, link.latitude_deg)
        ducted_db += rarity_db(path, roughness_m(distance_km, ground_m, path), anomaly, p)  # (46)
        ducted_db = soft_max(ducted_db, sight_db, 2.5)  # (60)
        if ducted_db < diffracted_db:
            fk = step_down(1.5 * (path.length_km - 20) / 20)  # (58)
            diffracted_db = ducted_db + (diffracted_db - ducted_db) * fk  # (61)

    fj = step_down(2.4 * (path.angle_mrad - 0.3) / 0.3)  # (57)
    blended_db = diffracted_db + (near_sight_db - diffracted_db) * fj  # (62)
    loss_db = -soft_max(-troposcatter_db(path, link), -blended_db, 5 / LN10)  # (63)
    return max(sight_db, loss_db + _location_db(link, clutter_m[last], zone[last]))  # (69)


@inlined
def _focusing_db(path: Path, percent: float) -> float:
    """Return the correction to free space for multipath and focusing (9)."""
    horizons_km = path.tx.horizon_km + path.rx.horizon_km
    return 2.6 * (1 - math.exp(-horizons_km / 10)) * log10(percent / 50)


@inlined
def _location_db(link: Link, rx_clutter_m: float, rx_zone: int) -> float:
    """Return what the location percentage and building entry add to the loss."""
    if link.location_percent == 50:
        return link.entry_loss_db  # (67)
    sigma_db = (0.024 * link.frequency_mhz / 1000 + 0.52) * math.pow(
        link.resolution_m, 0.28
    )  # (64)
    if link.entry_loss_db > 0:
        sigma_db = math.hypot(sigma_db, link.entry_sigma_db)  # (66)
    elif rx_zone == SEA:
        sigma_db = 0.0
    else:
        sigma_db *= min(max(1 - (link.rx_height_m - rx_clutter_m) / 10, 0.0), 1.0)  # (65), (68)
    return link.entry_loss_db - normal_exceeded(link.location_percent) * sigma_db
