"""A slow, dense, float64 radio model of one carrier, for tests to compare against.

It shares no code with the package on purpose, so the two cannot share a bug that way.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


@dataclass
class Cells:
    """One array entry per cell."""

    x: np.ndarray
    y: np.ndarray
    height_m: np.ndarray
    power_dbm: np.ndarray
    gain_dbi: np.ndarray
    azimuth_deg: np.ndarray  # clockwise from +y; NaN for an omni
    electrical_tilt_deg: np.ndarray  # both tilts are positive down
    mechanical_tilt_deg: np.ndarray
    beamwidth_deg: np.ndarray
    vertical_beamwidth_deg: np.ndarray
    bias_db: np.ndarray
    min_activity: np.ndarray
    max_power_w: np.ndarray
    static_share: np.ndarray


class Result(NamedTuple):
    # Per point, outdoors. The best cell is reported even where it is too weak to use.
    rsrp_dbm: np.ndarray
    rsrq_db: np.ndarray
    sinr_db: np.ndarray
    server: np.ndarray
    throughput_mbps: np.ndarray  # zero where the signal is too weak
    # Per cell, indoors and out, counting only those whose signal is strong enough.
    load: np.ndarray  # above 1 when overloaded
    users: np.ndarray
    offered_mbps: np.ndarray
    served_mbps: np.ndarray
    drawn_w: np.ndarray
    # For the whole network.
    served_mbps_total: float
    covered: float  # share of all users with a usable signal; NaN if there are none


def _column(values):
    return np.asarray(values, dtype=np.float64).reshape(-1, 1)


def antenna_loss_db(cells, x, y, user_height_m=1.5):
    """Loss against the peak gain, as (cells, points)."""
    east, north = _column(x).T - _column(cells.x), _column(y).T - _column(cells.y)
    down = _column(cells.height_m) - user_height_m
    azimuth = np.radians(_column(cells.azimuth_deg))
    ahead = east * np.sin(azimuth) + north * np.cos(azimuth)
    right = east * np.cos(azimuth) - north * np.sin(azimuth)
    # Pitch the axes with the panel: its front dips, its back rises, its sides stay level.
    pitch = np.radians(_column(cells.mechanical_tilt_deg))
    front = ahead * np.cos(pitch) + down * np.sin(pitch)
    below = down * np.cos(pitch) - ahead * np.sin(pitch)
    phi = np.degrees(np.arctan2(right, front))
    theta = np.degrees(np.arctan2(below, np.hypot(front, right)))
    off_beam = theta - _column(cells.electrical_tilt_deg)
    horizontal = np.minimum(12 * (phi / _column(cells.beamwidth_deg)) ** 2, 30)
    vertical = np.minimum(12 * (off_beam / _column(cells.vertical_beamwidth_deg)) ** 2, 20)
    return np.where(np.isnan(azimuth), 0.0, np.minimum(horizontal + vertical, 30))


def evaluate(
    cells, x, y, traffic_mbps, users, path_loss_db, *, blocks, spacing_khz=15, downlink_share=1,
    noise_figure_db=9, min_rsrp_dbm=-124, indoor_share=0, entry_loss_db=0, full_load=False,
):  # fmt: skip
    """Solve for the loads. With `full_load`, every cell interferes as if it were always busy."""
    # Powers are per subcarrier throughout, so that RSRP, RSRQ and SINR share one noise term.
    subcarriers = 12 * blocks
    noise = 10 ** ((-174 + noise_figure_db) / 10) * spacing_khz * 1e3
    eirp = _column(cells.power_dbm) + _column(cells.gain_dbi)
    rsrp = eirp - antenna_loss_db(cells, x, y) - path_loss_db - 10 * np.log10(subcarriers)
    count, points = rsrp.shape
    server = np.argmax(rsrp + _column(cells.bias_db), axis=0)
    best = rsrp[server, np.arange(points)]
    power, signal = 10 ** (rsrp / 10), 10 ** (best / 10)
    others = np.where(np.arange(count)[:, None] == server, 0.0, power)

    # Row 0 is outdoors and row 1 indoors. A wall weakens all cells alike, as more noise would.
    wall_db = _column([0, entry_loss_db])
    usable = best - wall_db >= min_rsrp_dbm
    indoors = np.broadcast_to(np.asarray(indoor_share, dtype=np.float64), points)
    share = np.stack([1 - indoors, indoors]) * usable
    traffic, people = share * traffic_mbps, share * users

    def per_cell(values):
        return np.bincount(server, weights=values.sum(axis=0), minlength=count)

    floor = 1.0 if full_load else _column(cells.min_activity).ravel()
    load = np.zeros(count)
    for _ in range(10_000):
        activity = np.clip(load, floor, 1)
        sinr = signal / (activity @ others + noise * 10 ** (wall_db / 10))
        efficiency = np.minimum(0.6 * np.log1p(sinr) / np.log(2), 4.4)
        rate = subcarriers * spacing_khz / 1e3 * downlink_share * efficiency
        airtime = np.divide(traffic, rate, out=np.zeros_like(rate), where=traffic > 0)
        previous, load = load, per_cell(airtime)
        if np.abs(load - previous).max() < 1e-9:
            break
    else:
        raise RuntimeError("the loads did not settle")

    # Reference signals fill 2 of a block's 12 subcarriers even when the cell is idle.
    rsrq = signal / ((2 + 10 * activity) @ power + 12 * noise)
    attached, offered = per_cell(people), per_cell(traffic)
    served = offered / np.maximum(load, 1)
    newcomer_share = np.maximum(1 - load, 1 / (attached + 1))
    static, peak_w = _column(cells.static_share).ravel(), _column(cells.max_power_w).ravel()
    everyone = _column(users).sum()
    return Result(
        rsrp_dbm=best,
        rsrq_db=10 * np.log10(rsrq),
        sinr_db=10 * np.log10(sinr[0]),
        server=server,
        throughput_mbps=usable[0] * rate[0] * newcomer_share[server],
        load=load,
        users=attached,
        offered_mbps=offered,
        served_mbps=served,
        drawn_w=peak_w * (static + (1 - static) * np.minimum(load, 1)),
        served_mbps_total=float(served.sum()),
        covered=float(attached.sum() / everyone) if everyone else np.nan,
    )


def hexagonal_sites(spacing_m):
    """x and y of a site at the origin and two rings around it, nearest first."""
    # For a clover leaf each sector aims straight at a next-door site, so one lies along +y.
    steps = [(i, j) for i in range(-2, 3) for j in range(-2, 3) if abs(i + j) <= 2]
    i, j = np.array(sorted(steps, key=lambda s: s[0] ** 2 + s[0] * s[1] + s[1] ** 2)).T
    return spacing_m * i * np.sqrt(3) / 2, spacing_m * (j + i / 2)
