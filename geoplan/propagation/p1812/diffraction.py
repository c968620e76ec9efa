"""Diffraction by the delta-Bullington method (section 4.3)."""

import math

from geoplan.compute.jit import inlined
from geoplan.model.arrays import Floats
from geoplan.propagation.p1812.geometry import Path
from geoplan.propagation.p1812.inputs import Link
from geoplan.propagation.p1812.maths import LOWEST, greatest, log10

#: The wavelength at 1 MHz, to the Recommendation's four figures.
_METRES_MHZ = 299.8
#: Relative permittivity, and conductivity in S/m.
_LAND, _SEA = (22.0, 0.003), (80.0, 5.0)


@inlined
def diffraction_db(
    distance_km: Floats,
    ground_m: Floats,
    clutter_m: Floats,
    path: Path,
    sea_share: float,
    radius_km: float,
    link: Link,
) -> float:
    """Return the diffraction loss on an Earth of some effective radius."""
    hts, hrs = path.tx.altitude_m, path.rx.altitude_m
    actual_db = _bullington_db(distance_km, ground_m, clutter_m, 1.0, hts, hrs, radius_km, link)
    hte, hre = path.tx.diffraction_height_m, path.rx.diffraction_height_m  # (38)
    sphere_db = _sphere_db(path.length_km, hte, hre, radius_km, sea_share, link)
    if sphere_db <= 0:
        return actual_db
    smooth_db = _bullington_db(distance_km, ground_m, clutter_m, 0.0, hte, hre, radius_km, link)
    return actual_db + max(sphere_db - smooth_db, 0.0)  # (39)


@inlined
def _bullington_db(
    distance_km: Floats,
    ground_m: Floats,
    clutter_m: Floats,
    relief: float,
    tx_m: float,
    rx_m: float,
    radius_km: float,
    link: Link,
) -> float:
    """Return the loss over one equivalent edge. A `relief` of 0 makes the Earth smooth.

    With slopes measured from the chord, as in `geometry`, the square of the Bullington point's
    diffraction parameter is in proportion to their product, so its place is never needed.
    """
    last = len(distance_km) - 1
    d = float(distance_km[last])
    tilt, bulge = (rx_m - tx_m) / d, 500 / radius_km
    tx_slope = rx_slope = nearest = LOWEST
    for i in range(1, last):
        x = distance_km[i]
        y = d - x
        rise = (relief * (ground_m[i] + clutter_m[i]) - tx_m - tilt * x) / (x * y) + bulge
        tx_slope = greatest(tx_slope, rise * y)  # (13) less (14)
        rx_slope = greatest(rx_slope, rise * x)  # (17) plus (14)
        nearest = greatest(nearest, -(rise * y) * (rise * x))  # (15)
    scale = 0.002 * d * link.frequency_mhz / _METRES_MHZ
    # (18) and (19) where the chord is cut, and (15) where it is clear.
    nu = math.sqrt(scale * tx_slope * rx_slope) if tx_slope > 0 else -math.sqrt(-scale * nearest)
    if nu <= -0.78:
        return 0.0
    edge_db = 6.9 + 20 * log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)  # (12)
    return edge_db + (1 - math.exp(-edge_db / 6)) * (10 + 0.02 * d)  # (21)


@inlined
def _sphere_db(
    d: float, hte: float, hre: float, radius_km: float, sea_share: float, link: Link
) -> float:
    """Return the loss over a smooth sphere."""
    grazing_km = 500 * (d / (math.sqrt(hte) + math.sqrt(hre))) ** 2  # (26)
    if grazing_km >= radius_km:  # (22): beyond the horizon
        return _first_term_db(d, hte, hre, radius_km, sea_share, link)
    c, m = (hte - hre) / (hte + hre), 250 * d**2 / (radius_km * (hte + hre))  # (24d), (24e)
    q = math.sqrt(3 * m / (m + 1))
    b = 2 / q * math.sin(math.asin(1.5 * c * q / (m + 1)) / 3)  # (24c), as a sine
    d1, d2 = d * (1 + b) / 2, d * (1 - b) / 2  # (24a), (24b)
    bulge = 500 / radius_km
    clear_m = ((hte - bulge * d1**2) * d2 + (hre - bulge * d2**2) * d1) / d  # (23)
    needed_m = 17.456 * math.sqrt(d1 * d2 * _METRES_MHZ / (link.frequency_mhz * d))  # (25)
    if clear_m > needed_m:
        return 0.0
    grazing_db = _first_term_db(d, hte, hre, grazing_km, sea_share, link)
    return (1 - clear_m / needed_m) * max(grazing_db, 0.0)  # (27)


@inlined
def _first_term_db(
    d: float, hte: float, hre: float, radius_km: float, sea_share: float, link: Link
) -> float:
    """Return the first term of the residue series, over land and sea in proportion (28)."""
    f = link.frequency_mhz / 1000
    root = (radius_km * f) ** (-1 / 3)  # every cube root in (29) to (32) follows from this one
    loss_db = 0.0
    for share, (permittivity, conductivity) in ((1 - sea_share, _LAND), (sea_share, _SEA)):
        if share <= 0:
            continue
        lossy = (18 * conductivity / f) ** 2
        k = 0.036 * root / math.sqrt(math.sqrt((permittivity - 1) ** 2 + lossy))  # (29a)
        if link.is_vertical:
            k *= math.sqrt(permittivity**2 + lossy)  # (29b)
        beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)  # (30)
        x = 21.88 * beta * f * root**2 * d  # (31)
        b_per_m = 0.9575 * beta**2 * f * root  # (32), (35)
        gain_db = _height_gain_db(b_per_m * hte, k) + _height_gain_db(b_per_m * hre, k)
        loss_db -= share * (_distance_gain_db(x) + gain_db)  # (36)
    return loss_db


@inlined
def _distance_gain_db(x: float) -> float:
    if x >= 1.6:
        return 11 + 10 * log10(x) - 17.6 * x  # (33)
    return -20 * log10(x) - 5.6488 * math.exp(1.425 * math.log(x))


@inlined
def _height_gain_db(b: float, k: float) -> float:
    if b > 2:
        gain_db = 17.6 * math.sqrt(b - 1.1) - 5 * log10(b - 1.1) - 8  # (34)
    else:
        gain_db = 20 * log10(b + 0.1 * b**3)
    return max(gain_db, 2 + 20 * log10(k))
