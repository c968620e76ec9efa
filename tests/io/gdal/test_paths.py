"""Files are found and written whatever their folders are called."""

import zipfile
from pathlib import Path, PurePosixPath

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

from geoplan.io.gdal.paths import raster_path, vector_path
from geoplan.io.geometry.gis_layers import read_gis

NAMES = ["Final!", "a#b?", "50%20 é [1]", "x.zip", "a;b {c"]
POINTS = gpd.GeoDataFrame({"n": [7]}, geometry=[shapely.Point(1, 52)], crs=4326)


def round_trip(path):
    path.parent.mkdir(exist_ok=True)
    with vector_path(path, writing=True) as name:
        POINTS.to_file(name)
    frame = read_gis(path, "label", None, "area")
    assert (frame.n[0], frame.crs, frame.geometry[0].y) == (7, 4326, 52)
    assert {part.stem for part in path.parent.iterdir()} == {path.stem}


@pytest.mark.parametrize("name", NAMES)
def test_layers_in_any_folder_and_under_any_name(tmp_path, name):
    round_trip(tmp_path / name / "zones.gpkg")
    round_trip(tmp_path / "plain" / f"{name} 2.shp")


def test_layers_where_links_are_not_allowed(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "symlink_to", refuse)
    round_trip(tmp_path / "Final!" / "zones.shp")


@pytest.mark.parametrize("name", NAMES)
def test_rasters_in_any_folder_zipped_or_not(tmp_path, name):
    (folder := tmp_path / name).mkdir()
    grid = "ncols 2\nnrows 1\nxllcorner 5\nyllcorner 5\ncellsize 10\n3 4\n"
    (folder / "a.asc").write_text(grid)
    with zipfile.ZipFile(folder / "tiles.zip", "w") as archive:
        archive.writestr("b!/a.asc", grid)
    zipped = raster_path(folder / "tiles.zip", PurePosixPath("b!/a.asc"))
    for address in (raster_path(folder / "a.asc"), zipped):
        with rasterio.open(address) as dataset:
            assert np.array_equal(dataset.read(1), [[3, 4]])
