from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Transformer
from scipy.ndimage import gaussian_filter, map_coordinates

from geoplan.io.inputs import Inputs
from geoplan.io.project.sources import RasterSource
from geoplan.io.rasters.terrain import find_tiles, warp_tiles
from geoplan.model.errors import InputError
from geoplan.model.grid import Grid, Points
from geoplan.propagation.loss import CurveLoss
from geoplan.propagation.p1812 import INLAND, Link, basic_loss_db
from geoplan.propagation.terrain import JoinedLoss, Terrain, TerrainLoss
from geoplan.propagation.tr38901 import tr38901
from tests.hills import ridge_m
from tests.scenes import cells_at

GRID, BARE = Grid(0, 6000, 50, 120, 120), np.zeros((1, 1), np.float32)
MAST = cells_at([525], [3025], height_m=30)
LAW = partial(tr38901, user_height_m=1.5, is_rural=False, sight="mixed")


def at(loss, x_m, y_m):
    points = Points.scattered(*np.broadcast_arrays(np.array(x_m, float), y_m))
    blocks = np.arange(points.n_blocks)
    return loss.loss_db(points, 0 * blocks, blocks).ravel()[: len(x_m)]


def ridge(height_m=80, clutter_m=0):
    x_m, _ = GRID.centres_m(*np.indices(GRID.shape))
    return Terrain(GRID, ridge_m(x_m, 2525, height_m).astype(np.float32), BARE + clutter_m)


def joined(terrain, needed=True):
    far = TerrainLoss(MAST, terrain, Link(0))
    return JoinedLoss(
        MAST, terrain, CurveLoss(MAST, LAW), far, lambda x, _: np.full(len(x), needed)
    )


def by_hand(start, end, step_m, ground, clutter, link):
    length_m = np.hypot(*np.subtract(end, start))
    n = int(np.ceil(length_m / step_m)) + 1
    path, distance_km = np.linspace(start, end, n).T, np.linspace(0, length_m / 1000, n)
    return basic_loss_db(distance_km, ground(*path), clutter(*path), np.full(n, INLAND), link)


@given(st.integers(0, 10_000))
def test_each_loss_is_that_of_its_own_profile(seed):
    rng = np.random.default_rng(seed)
    ground_m = gaussian_filter(rng.normal(200, 500, GRID.shape), 4).astype(np.float32)
    clutter_m = rng.choice([0, 10, 20], GRID.shape).astype(np.float32)
    link = Link(*rng.uniform([100, 1, 5, 1], [5000, 50, 60, 10]).tolist(), 0.0, 40.0, 60.0, 350.0)
    start, ends = rng.uniform(30, 5970, 2), rng.integers(30, 5970, (20, 2))
    ends = ends[np.hypot(*(ends - start).T) > 250]

    def sample(raster, order, x_m, y_m):
        return map_coordinates(raster, [(5975 - y_m) / 50, (x_m - 25) / 50], float, order)

    cells = cells_at(*start[:, None], height_m=link.tx_height_m, frequency_mhz=link.frequency_mhz)
    shared = link._replace(frequency_mhz=0, tx_height_m=0)
    found_db = at(TerrainLoss(cells, Terrain(GRID, ground_m, clutter_m), shared), *ends.T)
    rasters = partial(sample, ground_m, 1), partial(sample, clutter_m, 0)
    np.testing.assert_allclose(
        found_db, [by_hand(start, e, 50, *rasters, link) for e in ends], atol=0.01
    )


def test_a_ridge_casts_the_shadow_of_a_knife_edge():
    x_m = [1525, 2525, 4525]
    found_db = at(TerrainLoss(MAST, ridge(), Link(0)), x_m, 3025.0)
    free_db = 92.4 + 20 * np.log10(1.8 * np.array([1, 2, 4]))
    # The crest is midway, above the chord from 50 m to 21.5 m, on an Earth of 8,930 km.
    nu = (100 - 35.75 + 2000**2 / (2 * 8.93e6)) * np.sqrt(2 / 0.1666 * (2 / 2000))
    edge_db = 6.9 + 20 * np.log10(np.hypot(nu - 0.1, 1) + nu - 0.1)
    shadow_db = edge_db + (1 - np.exp(-edge_db / 6)) * 10.08
    np.testing.assert_allclose(found_db - free_db, [0, 0, shadow_db], atol=0.5)


@pytest.mark.parametrize("clutter_m", [0, 15])
def test_the_join_has_no_step(clutter_m):
    distance_m, loss = np.arange(100, 700, 0.25), joined(ridge(0, clutter_m))
    found_db, near_db, far_db = (
        at(x, 525 + distance_m, 3025.0) for x in (loss, loss.near, loss.far)
    )
    np.testing.assert_allclose(found_db[distance_m <= 250], near_db[distance_m <= 250], atol=1e-3)
    np.testing.assert_allclose(found_db[distance_m >= 500], far_db[distance_m >= 500], atol=1e-3)
    assert abs(near_db - far_db)[distance_m == 250] > 10
    # P.1812 has small steps of its own, where a profile gains a point and so moves the clutter.
    own_db = np.nan_to_num(abs(np.diff(far_db)))
    assert (abs(np.diff(found_db)) < own_db + 0.06).all()
    assert abs(np.diff(found_db)).max() < (0.7 if clutter_m else 0.06)


def test_a_void_stops_only_the_paths_that_cross_it():
    terrain = ridge()
    terrain.ground_m[59, 30] = np.nan
    assert np.isfinite(at(joined(terrain), [1495, 4000], [3025.0, 3300.0])).all()
    assert np.isfinite(at(joined(terrain, needed=False), [4025], 3025.0)).all()
    with pytest.raises(InputError, match=r"no height at x 1525, y 3025, .* cell at x 525, y 3025"):
        at(joined(terrain), [4025], 3025.0)


def test_a_point_off_the_grid_is_refused():
    with pytest.raises(InputError, match="no height at x"):
        at(joined(ridge()), [1e6], 3025.0)


@pytest.mark.parametrize("step_m", [66, 33])
def test_new_hampshire_agrees_with_profiles_from_the_tile_itself(real_data, step_m):
    utm, (x_m, y_m) = CRS(32619), (304_700, 4_913_600)
    bounds = x_m - 16e3, y_m - 16e3, x_m + 16e3, y_m + 16e3
    tiles = find_tiles(
        [RasterSource(file="terrain/N44W072.hgt")], "", Inputs(real_data), bounds, utm
    )
    grid = Grid.covering(bounds, step_m)
    terrain = Terrain(grid, warp_tiles(tiles, grid, utm), BARE)
    ends = np.random.default_rng(0).integers(-15e3, 15e3, (2000, 2)) + np.array([x_m, y_m])
    found_db = at(TerrainLoss(cells_at([x_m], [y_m], height_m=30), terrain, Link(0)), *ends.T)

    srtm = np.fromfile(real_data / "terrain/N44W072.hgt", ">i2").reshape(1201, 1201).astype(float)
    to_degrees = Transformer.from_crs(utm, 4326, always_xy=True).transform

    def ground(x_m, y_m):
        lon, lat = to_degrees(x_m, y_m)
        return map_coordinates(srtm, [(45 - lat) * 1200, (lon + 72) * 1200], order=1)

    rest = step_m, ground, lambda x, _: 0 * x, Link(1800.0)
    error_db = found_db - [by_hand((x_m, y_m), end, *rest) for end in ends]
    rms_db = np.sqrt(np.nanmean(error_db**2))
    print(f"\n{step_m} m: {rms_db:.2f} dB RMS, bias {np.nanmean(error_db):.2f} dB")
    assert np.isnan(error_db).sum() < 5
    assert rms_db < 1
