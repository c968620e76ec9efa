import hashlib
import zipfile

import numpy as np
import pytest
import rasterio
from pyproj import CRS, Transformer
from rasterio.transform import Affine

from geoplan.io.inputs import Inputs
from geoplan.io.project.sources import RasterSource
from geoplan.io.rasters.terrain import find_tiles, warp_tiles
from geoplan.model.errors import InputError
from geoplan.model.grid import Grid
from tests.hills import write_tile

BOUNDS = (530_000, 180_000, 532_000, 182_000)


def read(inputs, *files, bounds=BOUNDS, crs=27700, size_m=50, **options):
    sources = [RasterSource.model_validate(file) for file in files]
    tiles = find_tiles(sources, "radio.terrain", inputs, bounds, CRS(crs))
    return warp_tiles(tiles, Grid.covering(bounds, size_m), CRS(crs), **options)


def centres(bounds=BOUNDS, size_m=50):
    grid = Grid.covering(bounds, size_m)
    return grid.centres_m(*np.indices(grid.shape))


@pytest.mark.parametrize("given", [["tiles"], ["tiles/*.tif"], ["tiles/0.tif", "tiles/1.tif"]])
def test_tiles_in_degrees_join_with_no_seam(inputs, given):
    (inputs.folder / "tiles").mkdir()
    (inputs.folder / "tiles/readme.txt").write_text("no raster")
    heights = np.random.default_rng(0).uniform(0, 100, (60, 100))
    whole = Affine(0.001, 0, -0.16, 0, -0.001, 51.54)
    write_tile(inputs.folder / "whole.tif", heights, whole, 4326)
    for n, half in enumerate(np.hsplit(heights, 2)):
        write_tile(
            inputs.folder / f"tiles/{n}.tif", half, whole @ Affine.translation(50 * n, 0), 4326
        )
    joined = read(inputs, *given)
    assert set(inputs.hashes) == {"tiles/0.tif", "tiles/1.tif"}
    assert np.isfinite(joined).all()
    np.testing.assert_allclose(joined, read(inputs, "whole.tif"), atol=1e-3)


def test_srtm_lands_where_it_should(inputs):
    down, across = np.indices((1201, 1201))
    (down + 2 * across).astype(">i2").tofile(inputs.folder / "N44W072.hgt")
    bounds = (300_000, 4_920_000, 302_000, 4_922_000)
    lon, lat = Transformer.from_crs(32619, 4326, always_xy=True).transform(*centres(bounds))
    found = read(inputs, "N44W072.hgt", bounds=bounds, crs=32619)
    np.testing.assert_allclose(found, 1200 * (45 - lat + 2 * (lon + 72)), atol=0.1)


def test_a_zipped_grid_with_an_esri_prj_is_read_exactly(inputs):
    heights = np.arange(1600).reshape(40, 40)
    text = "ncols 40\nnrows 40\nxllcorner 530000\nyllcorner 180000\ncellsize 50\n"
    with zipfile.ZipFile(path := inputs.folder / "tq.zip", "w") as archive:
        archive.writestr("TQ.asc", text + "\n".join(" ".join(map(str, row)) for row in heights))
        archive.writestr("TQ.prj", CRS(27700).to_wkt("WKT1_ESRI"))
    np.testing.assert_allclose(read(inputs, "tq.zip"), heights, atol=0.01)
    assert inputs.hashes == {"tq.zip": hashlib.sha256(path.read_bytes()).hexdigest()}


def test_later_tiles_fill_voids_and_the_rest_stays_missing(inputs):
    fine = np.full((40, 40), 7.0)
    fine[:10], fine[30:] = -9999, -32768
    write_tile(inputs.folder / "a.tif", fine, Affine(50, 0, 530_000, 0, -50, 182_000), nodata=-9999)
    write_tile(inputs.folder / "b.tif", np.ones((5, 10)), Affine(200, 0, 530_000, 0, -200, 182_000))
    found = read(inputs, "a.tif", "b.tif")
    np.testing.assert_allclose(found[:, 5], np.repeat([1, 7, 7, np.nan], 10))


def test_classes_are_not_blended(inputs):
    classes = np.random.default_rng(0).choice([10, 50], (30, 30))
    write_tile(inputs.folder / "a.tif", classes, Affine(70, 0, 529_990, 0, -70, 182_010))
    assert np.unique(read(inputs, "a.tif", smooth=False)).tolist() == [10, 50]


def test_a_raster_with_no_crs_needs_one(inputs):
    write_tile(
        inputs.folder / "a.tif", np.ones((40, 40)), Affine(50, 0, 530e3, 0, -50, 182e3), None
    )
    with pytest.raises(InputError, match=r"a\.tif: it does not say which CRS"):
        read(inputs, "a.tif")
    assert (read(inputs, {"file": "a.tif", "crs": "EPSG:27700"}) == 1).all()


@pytest.mark.parametrize(
    ("name", "complaint"),
    [("none*.tif", "no raster is there"), ("junk.tif", "cannot be read"), ("junk.zip", "unpacked")],
)
def test_bad_files_are_named(inputs, name, complaint):
    for junk in ("junk.tif", "junk.zip"):
        (inputs.folder / junk).write_text("junk")
    with pytest.raises(InputError, match=f"{name[:4]}.*{complaint}"):
        read(inputs, name)


def test_four_tiles_of_os_terrain_50_meet_exactly(real_data):
    found = read(Inputs(real_data), "terrain/tq*.zip", bounds=(520e3, 170e3, 540e3, 190e3))
    with rasterio.open(f"/vsizip/{real_data}/terrain/tq28.zip/TQ28.asc") as dataset:
        np.testing.assert_allclose(found[:200, :200], dataset.read(1), atol=0.02)
    assert np.isfinite(found).all()
