"""Times P.1812 on generated profiles, called from a compiled loop on one thread."""

from functools import partial

import numba
import numpy as np

from benchmarks.common import timed
from geoplan.propagation.p1812 import INLAND, Link, basic_loss_db

N_PROFILES, SPACING_KM = 2000, 0.05


@numba.njit
def total_db(distance_km, grounds_m, clutter_m, zone, link):
    total = 0.0
    for ground_m in grounds_m:
        total += basic_loss_db(distance_km, ground_m, clutter_m, zone, link)
    return total


def main():
    rng = np.random.default_rng(0)
    for n in (5, 100, 500):
        grounds_m = rng.normal(0, 3, (N_PROFILES, n)).cumsum(axis=1)
        arrays = SPACING_KM * np.arange(n), grounds_m, np.zeros(n), np.full(n, INLAND)
        median_us, rare_us = (
            timed(partial(total_db, *arrays, Link(1800.0, percent)), 20)[1] / N_PROFILES * 1e6
            for percent in (50.0, 10.0)
        )
        print(
            f"{n} points: {median_us:.2f} µs a call at 50 % of the time, "
            f"and {rare_us / median_us:.1f} times that at 10 %"
        )


if __name__ == "__main__":
    main()
