"""What the bare ground of a profile comes to: horizons and a smooth surface (Attachment 1).

Heights are measured from the chord, the straight line between the antennas. A point that rises
e above it, x from one end and y from the other, is seen at slopes e / x and e / y, and its
diffraction parameter is in proportion to e / sqrt(x y). So each search of the profile is for the
maximum of a product, with one division a point and no root or arctangent.
"""

import math
from typing import NamedTuple

import numpy as np

from geoplan.compute.jit import inlined
from geoplan.model.arrays import Floats
from geoplan.propagation.p1812.climate import median_radius_km
from geoplan.propagation.p1812.inputs import Link
from geoplan.propagation.p1812.maths import LOWEST, greatest, tag_of, tagged


class Terminal(NamedTuple):
    #: The antenna's height above the sea: h_ts, h_rs.
    altitude_m: float
    #: The horizon's place in the profile, its distance (d_lt, d_lr) and elevation (theta_t, _r).
    horizon: int
    horizon_km: float
    horizon_mrad: float
    #: The antenna's height above the smooth surface, for diffraction (37) and ducting (92).
    diffraction_height_m: float
    ducting_height_m: float


class Path(NamedTuple):
    length_km: float
    #: The Earth's median effective radius, a_e.
    radius_km: float
    #: The angle between the two horizon rays, theta.
    angle_mrad: float
    tx: Terminal
    rx: Terminal


@inlined
def survey(distance_km: Floats, ground_m: Floats, link: Link) -> Path:
    """Find a profile's horizons and effective heights."""
    last = len(distance_km) - 1
    d, radius_km = distance_km[last], median_radius_km(link.delta_n)
    hts, hrs = ground_m[0] + link.tx_height_m, ground_m[last] + link.rx_height_m
    tilt, bulge = (hrs - hts) / d, 500 / radius_km

    tx_slope = rx_slope = nearest = h_obs = alpha_t = alpha_r = LOWEST
    for i in range(1, last):
        x = distance_km[i]
        y = d - x
        per_xy = 1 / (x * y)
        flat_m = ground_m[i] - hts - tilt * x  # (87d)
        h_obs = greatest(h_obs, flat_m)  # (87a)
        alpha_t = greatest(alpha_t, flat_m * per_xy * y)  # (87b)
        alpha_r = greatest(alpha_r, flat_m * per_xy * x)  # (87c)
        rise = flat_m * per_xy + bulge  # e / (x y), on the curved Earth
        tx_slope = greatest(tx_slope, tagged(rise * y, i))  # (74), (75)
        rx_slope = greatest(rx_slope, tagged(rise * x, i))  # (80)
        nearest = greatest(nearest, tagged(rise * abs(rise) * x * y, i))  # (78a)

    if tx_slope > 0:  # (73): beyond the horizon
        i_t, i_r = tag_of(tx_slope), tag_of(rx_slope)
    else:
        i_t = i_r = tag_of(nearest)
        tx_slope = rx_slope = 0.0
    theta_t = 1000 * math.atan((tx_slope + tilt - bulge * d) / 1000)  # (75) to (77)
    theta_r = 1000 * math.atan((rx_slope - tilt - bulge * d) / 1000)  # (79), (80)

    hst, hsr = _fitted_ends_m(distance_km, ground_m)
    lowering = h_obs / (alpha_t + alpha_r) if h_obs > 0 else 0.0  # (88)
    hstd = min(hst - lowering * alpha_t, ground_m[0])  # (89)
    hsrd = min(hsr - lowering * alpha_r, ground_m[last])
    hte, hre = hts - min(hst, ground_m[0]), hrs - min(hsr, ground_m[last])  # (90), (92)
    tx = Terminal(hts, i_t, distance_km[i_t], theta_t, hts - hstd, hte)  # (78)
    rx = Terminal(hrs, i_r, d - distance_km[i_r], theta_r, hrs - hsrd, hre)  # (81)
    return Path(d, radius_km, 1000 * d / radius_km + theta_t + theta_r, tx, rx)  # (82)


@inlined
def roughness_m(distance_km: Floats, ground_m: Floats, path: Path) -> float:
    """Return how far the ground between the horizons rises above the smooth surface."""
    hst = path.tx.altitude_m - path.tx.ducting_height_m
    hsr = path.rx.altitude_m - path.rx.ducting_height_m
    slope = (hsr - hst) / path.length_km  # (91)
    first, last = min(path.tx.horizon, path.rx.horizon), max(path.tx.horizon, path.rx.horizon)
    highest_m = LOWEST
    for i in range(first, last + 1):
        at = np.uint64(i)  # a signed index might wrap, which would turn loads into gathers
        highest_m = greatest(highest_m, ground_m[at] - slope * distance_km[at])
    return highest_m - hst  # (93)


@inlined
def _fitted_ends_m(distance_km: Floats, ground_m: Floats) -> tuple[float, float]:
    """Return the heights at both ends of the least-squares line through the ground."""
    v1 = v2 = 0.0
    for i in range(len(distance_km) - 1):
        x0, x1, h0, h1 = distance_km[i], distance_km[i + 1], ground_m[i], ground_m[i + 1]
        v1 += (x1 - x0) * (h1 + h0)  # (83)
        v2 += (x1 - x0) * (h1 * (2 * x1 + x0) + h0 * (x1 + 2 * x0))  # (84)
    d = distance_km[len(distance_km) - 1]
    return (2 * v1 * d - v2) / d**2, (v2 - v1 * d) / d**2  # (85), (86)
