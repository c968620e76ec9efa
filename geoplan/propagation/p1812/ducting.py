"""Ducting and reflection from layers (section 4.5).

The loss (46) is `duct_db` plus `rarity_db`.
"""

import math

from geoplan.compute.jit import inlined
from geoplan.propagation.p1812.climate import Anomaly
from geoplan.propagation.p1812.geometry import Path, Terminal
from geoplan.propagation.p1812.maths import LN10, log10, step_down


@inlined
def duct_db(
    path: Path, f: float, sea_share: float, tx_coast_km: float, rx_coast_km: float
) -> float:
    """Return the loss into, along and out of a duct, at f GHz."""
    tx, rx, cube_root_f = path.tx, path.rx, math.pow(f, 1 / 3)
    loss_db = 102.45 + 20 * log10(f * (tx.horizon_km + rx.horizon_km))  # (47)
    if f < 0.5:
        loss_db += 45.375 - 137 * f + 92.5 * f**2  # (47a)
    loss_db += _shielding_db(tx, f, cube_root_f) + _shielding_db(rx, f, cube_root_f)
    if sea_share >= 0.75:
        loss_db += _sea_coupling_db(tx, tx_coast_km) + _sea_coupling_db(rx, rx_coast_km)
    ends_mrad = min(tx.horizon_mrad, 0.1 * tx.horizon_km) + min(
        rx.horizon_mrad, 0.1 * rx.horizon_km
    )
    angle_mrad = 1000 * path.length_km / path.radius_km + ends_mrad  # (52)
    return loss_db + 5e-5 * path.radius_km * cube_root_f * angle_mrad  # (50), (51)


@inlined
def rarity_db(path: Path, roughness_m: float, anomaly: Anomaly, time_percent: float) -> float:
    """Return the part that depends on time, A(p). It is positive where p exceeds beta0."""
    d, tx, rx = path.length_km, path.tx, path.rx
    ln_d, ln_beta = math.log(d), math.log(anomaly.beta0_percent)  # (54)
    heights_m = (math.sqrt(tx.ducting_height_m) + math.sqrt(rx.ducting_height_m)) ** 2
    reach = 500 * d**2 / (path.radius_km * heights_m)
    if reach > 1:
        alpha = max(-0.6 - 3.5e-9 * math.exp(3.1 * ln_d) * anomaly.tau, -3.4)  # (55a)
        ln_beta += alpha * math.log(reach)  # (55)
    if roughness_m > 10:
        between_km = min(d - tx.horizon_km - rx.horizon_km, 40.0)  # (56a)
        ln_beta -= 4.6e-5 * (roughness_m - 10) * (43 + 6 * between_km)  # (56)
    log_beta = ln_beta / LN10
    decay = (9.51 - 4.8 * log_beta + 0.198 * log_beta**2) * 1e-6 * math.exp(1.13 * ln_d)
    gamma = 1.076 * math.exp(-decay - 1.012 * math.log(2.0058 - log_beta))  # (53a)
    ln_ratio = math.log(time_percent) - ln_beta
    return -12 + (1.2 + 3.7e-3 * d) * ln_ratio / LN10 + 12 * math.exp(gamma * ln_ratio)  # (53)


@inlined
def _shielding_db(end: Terminal, f: float, cube_root_f: float) -> float:
    theta = end.horizon_mrad - 0.1 * end.horizon_km  # (48a)
    if theta <= 0:
        return 0.0
    edge_db = 20 * log10(1 + 0.361 * theta * math.sqrt(f * end.horizon_km))
    return edge_db + 0.264 * theta * cube_root_f  # (48)


@inlined
def _sea_coupling_db(end: Terminal, coast_km: float) -> float:
    if coast_km > min(end.horizon_km, 5.0):
        return 0.0
    return -6 * math.exp(-0.25 * coast_km**2) * step_down(0.07 * (end.altitude_m - 50))  # (49)
