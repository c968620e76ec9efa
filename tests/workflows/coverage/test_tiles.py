import tempfile
from dataclasses import asdict

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio

import geoplan
from geoplan.io.rasters.raster import write_raster
from geoplan.workflows.demo import example_project
from tests.layers import PAPERS_TOWN


def figures(result):
    return pd.json_normalize(asdict(result.network)).iloc[0].to_dict()


def test_tiles_give_the_whole_areas_rasters_and_figures(tmp_path):
    whole = geoplan.coverage(PAPERS_TOWN)
    tiled = geoplan.coverage(PAPERS_TOWN, area={"tile_pixels": 50})
    tiled.save(tmp_path)
    assert figures(tiled) == pytest.approx(figures(whole), rel=0.01, abs=0.02)
    assert tiled.network.users == pytest.approx(600)
    assert tiled.cells["counted"].equals(whole.cells["counted"])
    for name, raster in whole.rasters.items():
        with rasterio.open(tmp_path / f"{name}.tif") as file:
            assert (file.transform, file.descriptions[0]) == (raster.transform, raster.description)
            assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            found = file.read(1)
        if name == "users":  # a zone that a seam cuts is spread over each side on its own
            assert np.nansum(abs(found - raster.values)) < 0.02 * 600
        else:
            np.testing.assert_allclose(
                found, raster.values, atol=0.01, rtol=0.02 * ("mbps" in name)
            )
    assert np.nansum(tiled.rasters["users"].values) == pytest.approx(600)


def test_tiles_reach_the_whole_areas_loads():
    whole = geoplan.coverage(example_project(), area={"pixel_m": 40})
    tiled = geoplan.coverage(example_project(), area={"pixel_m": 40, "tile_pixels": 48})
    assert tiled.network.served_mbps == pytest.approx(whole.network.served_mbps, rel=0.005)
    assert figures(tiled) == pytest.approx(figures(whole), rel=0.03, abs=0.05)
    np.testing.assert_allclose(tiled.cells["load"], whole.cells["load"], rtol=0.02, atol=0.01)
    pd.testing.assert_frame_equal(tiled.thresholds, whole.thresholds, atol=0.005)
    assert list(tiled.rasters) == list(whole.rasters)
    for name, atol_db in (("carriers/796/rsrp_dbm", 0.01), ("carriers/796/sinr_db", 0.2)):
        found, expected = tiled.rasters[name].values, whole.rasters[name].values
        np.testing.assert_allclose(found, expected, atol=atol_db)


def test_demand_on_a_seam_counts_once():
    def points(*xy):
        return pd.DataFrame(np.add(xy, [400_000, 300_000]), columns=["x", "y"])

    area = {"bounds": [400_000, 300_000, 400_800, 300_800], "tile_pixels": 16}
    demand = points((400, 400), (400, 10), (0, 0), (800, 800))
    result = geoplan.coverage(crs="EPSG:27700", sites=points((1, 2)), area=area, demand=demand)
    assert result.network.users == pytest.approx(4)


def test_an_absurd_area_is_refused_at_once():
    with pytest.raises(geoplan.InputError, match="pixels are too many"):
        geoplan.coverage(example_project(), area={"pixel_m": 0.001})


def two_tiles():
    area = {"bounds": [400_000, 300_000, 400_800, 300_400], "pixel_m": 25, "tile_pixels": 16}
    sites = pd.DataFrame({"x": [400_300], "y": [300_200]})
    return geoplan.coverage(crs="EPSG:27700", sites=sites, area=area)


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "Final! #1?").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_a_full_temporary_folder_is_named_and_left_empty(temporary, full_disk, capfd):
    with pytest.raises(geoplan.InputError, match="set TMPDIR") as refusal, full_disk(200_000):
        two_tiles()
    assert str(refusal.value).startswith(str(temporary))
    assert not list(temporary.iterdir())
    assert capfd.readouterr().err == ""


def test_a_tiled_raster_that_is_cut_short_is_noticed(temporary, full_disk, tmp_path):
    raster = two_tiles().rasters["sinr_db"]
    write_raster(raster, tmp_path / "whole.tif")
    for n_bytes in (100, (tmp_path / "whole.tif").stat().st_size - 100):
        with pytest.raises(OSError, match="incomplete"), full_disk(n_bytes):
            write_raster(raster, tmp_path / "cut.tif")


def test_awkward_folders_take_every_format(temporary, tmp_path):
    result = two_tiles()
    out = tmp_path / "x.zip" / "Final! é [1] %20 #?"
    result.save(out, report=False, formats=["shapefile", "kmz", "geoparquet"])
    plain = out.rename(tmp_path / "plain")
    for name in ("cells.geojson", "shapefile/cells.shp", "plan.gpkg"):
        assert len(gpd.read_file(plain / name, layer="cells")) == len(result.cells)
    with rasterio.open(plain / "sinr_db.tif") as file:
        np.testing.assert_array_equal(file.read(1), result.rasters["sinr_db"].values)
