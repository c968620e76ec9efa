import numpy as np
import pandas as pd
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer
from rasterio.transform import Affine

import geoplan
from geoplan.io.rasters.path_loss import file_names, find_rasters

X_M, Y_M = 530_000, 180_000
SITES = pd.DataFrame(
    {
        "cell_id": ["../A:1", "b", "B"],
        "x": X_M + np.array([200, 800, 500]),
        "y": Y_M + np.array([300, 400, 900]),
        "azimuth_deg": [40, 270, 180],
        "height_m": 30,
        "eirp_dbm": 57,
    }
)
TOWN = {
    "crs": "EPSG:27700",
    "sites": SITES,
    "area": {"bounds": [X_M, Y_M, X_M + 1000, Y_M + 1000], "pixel_m": 50},
    "demand": {"users": 10},
}
ALONE = TOWN | {"sites": SITES[1:2].drop(columns="azimuth_deg")}
HERE = Affine(50, 0, X_M, 0, -50, Y_M + 1000)


def write(path, values, transform=HERE, crs="EPSG:27700", nodata=None):
    shape = {"height": values.shape[0], "width": values.shape[1], "count": 1}
    with rasterio.open(
        path, "w", dtype=values.dtype, transform=transform, crs=crs, nodata=nodata, **shape
    ) as dataset:
        dataset.write(values, 1)
    return {"model": "rasters", "rasters": path.parent}


def exported(folder, **radio):
    result = geoplan.coverage(**TOWN, radio=radio, coverage={"cell_rasters": True})
    return result, {
        "model": "rasters",
        "rasters": result.save(folder, report=False) / "cell_rasters",
    }


@pytest.mark.parametrize("with_antenna", [False, True])
def test_export_then_import_gives_the_same_sinr(tmp_path, with_antenna):
    form = {"rasters_include_antenna": with_antenna}
    first, radio = exported(tmp_path, model="3gpp-38.901", shadowing=True, indoor_loss_db=5, **form)
    again = geoplan.coverage(**TOWN, radio=radio | form)
    assert again.rasters["sinr_db"].values == pytest.approx(
        first.rasters["sinr_db"].values, abs=1e-3
    )
    assert not again.warnings
    wrong = radio | {"shadowing": True, "rasters_include_antenna": not with_antenna}
    said = " ".join(geoplan.coverage(**TOWN, radio=wrong).warnings)
    assert "already hold shadowing" in said
    assert f"rasters_include_antenna = {str(with_antenna).lower()}" in said


def test_a_raster_in_degrees_lands_in_the_right_place(tmp_path):
    lon, lat = np.meshgrid(-0.15 + 3e-4 * np.arange(0.5, 200), 51.53 - 3e-4 * np.arange(0.5, 150))
    x_m, y_m = Transformer.from_crs(4326, 27700, always_xy=True).transform(lon, lat)
    loss_db = 120 + (x_m - X_M) / 100 + (y_m - Y_M) / 200
    radio = write(tmp_path / "b.tif", loss_db, Affine(3e-4, 0, -0.15, 0, -3e-4, 51.53), "EPSG:4326")
    east_m, north_m = np.meshgrid(np.arange(25, 1000, 50), np.arange(975, 0, -50))
    found_db = geoplan.coverage(**ALONE, radio=radio).rasters["path_loss_db"].values
    assert found_db == pytest.approx(120 + east_m / 100 + north_m / 200, abs=0.05)


def test_nodata_and_beyond_the_edge_are_no_signal(tmp_path):
    loss_db = np.full((20, 10), 100, np.int16)
    loss_db[:4] = -9999
    result = geoplan.coverage(**ALONE, radio=write(tmp_path / "b.tif", loss_db, nodata=-9999))
    heard = np.zeros((20, 20), bool)
    heard[4:, :10] = True
    assert np.array_equal(result.rasters["best_server"].values, np.where(heard, 0, -1))
    assert result.rasters["rx_power_dbm"].values[heard] == pytest.approx(-43, abs=1e-3)
    assert np.isnan(result.rasters["sinr_db"].values[~heard]).all()
    assert result.network.served_mbps == pytest.approx(0.4 * result.network.demand_mbps)
    assert any("no signal" in warning for warning in result.warnings)
    assert (result.save(tmp_path / "out") / "report.html").exists()


def test_bad_rasters_are_refused(tmp_path):
    def refused(message, town=ALONE, **radio):
        with pytest.raises(geoplan.InputError, match=message):
            geoplan.coverage(**town, radio={"model": "rasters", "rasters": tmp_path} | radio)

    path, flat_db = tmp_path / "b.tif", np.full((20, 20), 100.0)
    refused("radio.rasters is missing", rasters=None)
    refused("no such folder", rasters=tmp_path / "nowhere")
    write(path, flat_db)
    refused(r"no raster for these cells: \.\./A:1, B\. Add %2E\.%2FA%3A1\.tif", TOWN)
    write(path, -flat_db)
    refused("a path loss is above 0")
    write(path, flat_db, crs=None)
    refused("no CRS")
    write(path, flat_db, HERE @ Affine.translation(500, 0))
    refused("none of its rasters has a value")
    path.write_text("not a picture")
    refused("cannot be read")


@pytest.mark.parametrize("small_model", [None, "3gpp-38.901"])
def test_proposed_cells_follow_a_law(tmp_path, small_model):
    _, radio = exported(tmp_path)
    ours, theirs = (
        geoplan.deploy(**TOWN, radio=keys | {"small_model": small_model}, deploy={"max_sites": 2})
        for keys in ({}, radio)
    )
    assert len(theirs.deployment) == 2
    assert theirs.after.capacity_mbps == pytest.approx(ours.after.capacity_mbps, rel=1e-4)
    said = " ".join(theirs.warnings + theirs.assumptions)
    assert f"follow {small_model or '3gpp-36.814'} (radio.small_model)" in said


def test_dimension_and_operate_work_on_rasters(tmp_path):
    _, radio = exported(tmp_path)
    keys = {"node_m": 250, "method": "greedy"}
    ours, theirs = (geoplan.dimension(**TOWN, radio=r, dimension=keys) for r in ({}, radio))
    assert theirs.cost == pytest.approx(ours.cost)
    planned = geoplan.deploy(**TOWN, deploy={"max_sites": 1}).deployment
    keys = {"deployment": planned, "node_m": 250, "method": "least-used"}
    assert len(geoplan.operate(**TOWN, radio=radio, operate=keys).cells) == len(SITES) + 1


@given(st.sets(st.text("aAé/\\:%2F_. ", min_size=1, max_size=4), min_size=1, max_size=6))
def test_any_identifiers_find_their_own_files(tmp_path_factory, cell_ids):
    folder, names = tmp_path_factory.mktemp("names"), file_names(cell_ids)
    assert len({name.casefold() for name in names.values()}) == len(cell_ids)
    for name in names.values():
        (folder / name).touch()
    assert find_rasters(folder, cell_ids) == {cell: folder / name for cell, name in names.items()}


def test_an_underscore_may_stand_for_a_slash_unless_two_cells_could_claim_it(tmp_path):
    (tmp_path / "a_1.TIF").touch()
    assert list(find_rasters(tmp_path, ["a/1"])) == ["a/1"]
    assert not find_rasters(tmp_path, ["a/1", "a:1"])
