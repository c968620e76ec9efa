"""Ten times the area in format 2: `coverage`'s time and memory, without start-up or writing."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from rasterio.transform import Affine

import geoplan
from benchmarks.common import timed
from tests.hills import write_tile
from tests.networks import X_M, Y_M, masts, on_carriers, project

#: For each square kilometre, as in London.
MASTS, USERS = 0.6, 30


def cost(km2, radio, pixel_m, repeats):
    """Return the best time, and the most megabytes that arrays held."""
    side_m = round(1000 * np.sqrt(km2), -2)
    cells = masts(np.random.default_rng(0), round(MASTS * km2), side_m)
    tables = project(on_carriers(cells, (806, 10), (1842.5, 20)), side_m, pixel_m, radio=radio)
    tables["demand"] = {"users": USERS * km2}
    time_s = timed(lambda: geoplan.coverage(**tables), repeats)[1]
    tracemalloc.start()
    geoplan.coverage(**tables)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return time_s, peak_mb


def hills(path):
    down, across = 50 * np.indices((1200, 1200))
    height_m = (
        60 + 30 * np.sin(down / 900) * np.sin(across / 700) + 8 * np.sin((down + across) / 170)
    )
    return write_tile(path, height_m, Affine(50, 0, X_M - 30_000, 0, -50, Y_M + 30_000), 32631)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        terrain = {"model": "itu-p1812", "terrain": [hills(Path(folder, "hills.tif"))]}
        kinds = {
            "plain": ({}, 25),
            "shadowing": ({"shadowing": True}, 25),
            "terrain": (terrain | {"cache": False}, 50),
        }
        for name, (radio, pixel_m) in kinds.items():
            (small_s, small_mb), (large_s, large_mb) = (
                cost(km2, radio, pixel_m, repeats) for km2, repeats in ((150, 2), (1500, 1))
            )
            print(
                f"{name}: {small_s:.1f} s and {small_mb:.0f} MB on 150 km2, {large_s:.1f} s and "
                f"{large_mb:.0f} MB on 1,500: {large_s / small_s:.1f} and "
                f"{large_mb / small_mb:.1f} times",
                flush=True,
            )
