"""One mast's path-loss raster in New Hampshire, against pycraf's.

pycraf's model is ITU-R P.452, and ours is P.1812. Both sides start from the SRTM file, use the
same pixels, profile step and threads, and keep nothing on disk.
"""

import io
import time
import warnings
from contextlib import redirect_stdout

import numba
import numpy as np
from pyproj import CRS, Transformer

from benchmarks.common import real_data, timed
from geoplan.compute.threads import parallel_map, slices
from geoplan.io.inputs import Inputs
from geoplan.io.project.sources import RasterSource
from geoplan.io.rasters.terrain import find_tiles, warp_tiles
from geoplan.model.grid import Grid, Points
from geoplan.propagation.p1812 import Link
from geoplan.propagation.terrain import Terrain, TerrainLoss
from tests.scenes import cells_at

LON, LAT, HEIGHT_M, UTM = -71.45, 44.35, 30, CRS(32619)


def theirs(side_deg):
    heights = pathprof.height_map_data(
        LON * u.deg, LAT * u.deg, side_deg * u.deg, side_deg * u.deg, map_resolution=3 * u.arcsec
    )
    air = 290 * u.K, 1013 * u.hPa
    found = pathprof.atten_map_fast(
        1.8 * u.GHz, *air, HEIGHT_M * u.m, 1.5 * u.m, 50 * u.percent, heights, polarization=1
    )
    return heights, found["L_b"].value


def ours(folder, x_m, y_m, step_m):
    bounds_m = x_m.min() - 200, y_m.min() - 200, x_m.max() + 200, y_m.max() + 200
    source, grid = RasterSource(file="N44W072.hgt"), Grid.covering(bounds_m, step_m)
    ground_m = warp_tiles(find_tiles([source], "", Inputs(folder), bounds_m, UTM), grid, UTM)
    mast = cells_at(*np.array([to_utm(LON, LAT)]).T, height_m=HEIGHT_M)
    terrain = Terrain(grid, ground_m, np.zeros((1, 1), np.float32))
    loss = TerrainLoss(mast, terrain, Link(0, latitude_deg=LAT))
    points = Points.scattered(x_m.ravel(), y_m.ravel())
    chunks = [np.arange(points.n_blocks)[part] for part in slices(points.n_blocks, 64)]
    parts = parallel_map(lambda blocks: loss.loss_db(points, 0 * blocks, blocks), chunks)
    return np.concatenate(parts).ravel()[: x_m.size].reshape(x_m.shape)


def cost(work):
    """Return the result, the best time by the clock, and the mean processor time."""
    start_s = time.process_time()
    result, clock_s = timed(work, 2)
    return result, clock_s, (time.process_time() - start_s) / 2


def compare(folder, side_deg):
    with redirect_stdout(io.StringIO()):
        (heights, their_db), their_s, their_cpu_s = cost(lambda: theirs(side_deg))
    x_m, y_m = to_utm(*np.meshgrid(heights["xcoords"], heights["ycoords"]))
    step_m = float(heights["hprof_step"])
    ours(folder, x_m[:2], y_m[:2], step_m)  # compiles
    our_db, our_s, our_cpu_s = cost(lambda: ours(folder, x_m, y_m, step_m))
    print(
        f"{side_deg} degrees, {x_m.size:,} pixels, {step_m:.0f} m steps: pycraf (P.452) "
        f"{their_s:.2f} s, geoplan (P.1812) {our_s:.2f} s, ratio {their_s / our_s:.1f} (target 5), "
        f"or {their_cpu_s / our_cpu_s:.1f} by processor time; "
        f"median difference {np.nanmedian(abs(our_db - their_db)):.1f} dB"
    )


if __name__ == "__main__":
    folder, to_utm = real_data() / "terrain", Transformer.from_crs(4326, UTM, True).transform
    with warnings.catch_warnings(action="ignore"):
        try:
            from astropy import units as u
            from pycraf import pathprof
        except ImportError:
            print("Skipped: install pycraf.")
            raise SystemExit from None
    pathprof.SrtmConf.set(srtm_dir=str(folder), download="never")
    pathprof.set_num_threads(numba.config.NUMBA_NUM_THREADS)
    print(f"{numba.config.NUMBA_NUM_THREADS} threads each")
    for side_deg in (0.1, 0.2, 0.4):
        compare(folder, side_deg)
