"""Every writer on a disk that fills, at its first byte, midway and at its last."""

import geopandas as gpd
import numpy as np
import pytest
from pyproj import CRS
from rasterio.transform import from_origin

import geoplan
from geoplan.io.export.kmz import write_kmz
from geoplan.io.export.shapefile import write_shapefiles
from geoplan.io.export.vector import write_geojson, write_geopackage, write_geoparquet
from geoplan.io.rasters.raster import Raster, write_raster

VALUES = np.random.default_rng(0).uniform(0, 1e4, (200, 2))
POINTS = gpd.GeoDataFrame({"n": VALUES[:, 0]}, geometry=gpd.points_from_xy(*VALUES.T), crs=27700)
RASTER = Raster(VALUES, from_origin(0, 0, 5, 5), CRS(27700), np.nan, "dB", "SINR")
WRITERS = {
    "a.geojson": lambda path: write_geojson(POINTS, path),
    "a.gpkg": lambda path: write_geopackage({"a": POINTS}, path),
    "a.parquet": lambda path: write_geoparquet(POINTS, path),
    "a.kmz": lambda path: write_kmz({"a": POINTS}, None, path),
    "a.tif": lambda path: write_raster(RASTER, path),
    "shapes": lambda path: write_shapefiles({"a": POINTS}, path),
    "texts": lambda path: write_shapefiles({"a": POINTS.assign(text="x")}, path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_no_writer_is_silent_about_a_full_disk(name, tmp_path, full_disk):
    WRITERS[name](tmp_path / name)
    size = max(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file())
    for n_bytes in (0, size // 2, size * 9 // 10, size - 1):
        (folder := tmp_path / str(n_bytes)).mkdir()
        with pytest.raises(OSError, match=rf"too large|{name}|a\.shp"), full_disk(n_bytes):
            WRITERS[name](folder / name)


@pytest.mark.parametrize("name", ["x.geojson", "x.gpkg", "x.csv"])
def test_a_full_disk_keeps_the_earlier_import(name, tmp_path, full_disk):
    result = geoplan.import_sites(POINTS[["geometry"]].iloc[:20])
    before = result.save(tmp_path / name).read_bytes()
    refusal = pytest.raises(geoplan.InputError, match=f"{name}: it cannot be written")
    with refusal, full_disk(len(before) - 9):
        result.save(tmp_path / name, overwrite=True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
