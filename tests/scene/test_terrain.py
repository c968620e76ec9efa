import geopandas as gpd
import numpy as np
import pytest
import shapely
from rasterio.transform import Affine

import geoplan
from geoplan.model.errors import InputError
from geoplan.propagation.terrain import TerrainLoss
from geoplan.scene import ground
from tests.hills import ridge_m, write_tile

WEST, SOUTH = 530_000, 180_000
CORNER = Affine(50, 0, WEST, 0, -50, SOUTH + 500)
RIDGE = np.tile(ridge_m(25 + 50 * np.arange(50), 1225), (10, 1))


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A mast west of a ridge. The terrain stops at the area's edge, which blocks overhang."""
    monkeypatch.setenv("GEOPLAN_CACHE", str(tmp_path / "cache"))
    write_tile(tmp_path / "ridge.tif", RIDGE, CORNER)
    (tmp_path / "sites.csv").write_text(
        f"x,y,frequency_mhz,height_m,antenna\n{WEST + 210},{SOUTH + 260},1800,30,omni\n"
    )
    (path := tmp_path / "hills.toml").write_text(
        f'crs = "EPSG:27700"\narea.bounds = {[WEST, SOUTH, WEST + 2500, SOUTH + 500]}\n'
        'sites = { file = "sites.csv", crs = "EPSG:27700" }\n'
        "demand = { users = 20, profile = [0.2, 1] }\n"
        '[radio]\nmodel = "itu-p1812"\nterrain = "ridge.tif"\n'
    )
    return path


def loss_db(project, **radio):
    return geoplan.coverage(project, radio=radio).rasters["path_loss_db"].values


def notes(project, **radio):
    return geoplan.coverage(project, radio=radio)._scene.notes


def test_the_shadow_falls_behind_the_ridge(project):
    bare = {"environment": "rural"}
    excess_db = loss_db(project, **bare) - loss_db(project, terrain=[], fill_height_m=20, **bare)
    assert abs(excess_db[:, :40]).max() < 0.01
    assert excess_db[:, 54:].min() > 25


def test_a_second_run_computes_nothing(project, monkeypatch):
    first_db = loss_db(project)
    monkeypatch.delattr(TerrainLoss, "loss_db")
    np.testing.assert_array_equal(loss_db(project), first_db)
    with pytest.raises(AttributeError):
        loss_db(project, cache=False)


@pytest.mark.parametrize(
    "change",
    [
        {"user_height_m": 5},
        {"time_percent": 1},
        {"delta_n": 100},
        {"clutter_height_m": 5},
        {"terrain_step_m": 100},
        {},
    ],
)
def test_changed_settings_or_terrain_are_never_stale(project, change):
    old_db = loss_db(project)
    if not change:
        write_tile(project.parent / "ridge.tif", 2 * RIDGE, CORNER)
    new_db = loss_db(project, **change)
    assert not np.array_equal(new_db, old_db)
    np.testing.assert_array_equal(new_db, loss_db(project, cache=False, **change))


def test_missing_terrain_says_where_unless_it_is_filled(project):
    whole_db = loss_db(project)
    write_tile(project.parent / "ridge.tif", RIDGE[:, :40], CORNER)
    with pytest.raises(InputError, match=r"no height at x 5320\d\d, y 180.*fill_height_m"):
        loss_db(project)
    np.testing.assert_allclose(loss_db(project, fill_height_m=20)[1:-1], whole_db[1:-1], atol=0.01)
    assert any("20 m high where" in line for line in notes(project, fill_height_m=20).assumptions)
    with pytest.raises(InputError, match="needs the ground"):
        loss_db(project, terrain=[])


def test_a_void_outside_the_area_does_not_matter(project):
    write_tile(project.parent / "ridge.tif", RIDGE[:, :42], CORNER)
    project.write_text(project.read_text().replace("area.bounds", "#"))
    shape = shapely.box(WEST, SOUTH, WEST + 2100, SOUTH + 500)
    found = geoplan.coverage(project, area=gpd.GeoDataFrame(geometry=[shape], crs=27700))
    assert np.isfinite(found.rasters["path_loss_db"].values).all()


def test_clutter_is_heights_or_classes_or_assumed(project):
    usual_db, folder = loss_db(project), project.parent
    assert any("Clutter is 15 m high" in line for line in notes(project).assumptions)
    assert (usual_db - loss_db(project, clutter_height_m=0))[:, 30:40].min() > 15
    woods = np.indices(RIDGE.shape)[1] % 7 < 3
    heights = write_tile(folder / "heights.tif", 12.0 * woods, CORNER)
    classes = write_tile(folder / "classes.tif", np.where(woods, 10, 30), CORNER)
    wooded_db = loss_db(project, clutter=heights)
    assert abs(wooded_db - usual_db).max() > 10
    by_class_db = loss_db(project, clutter=classes, clutter_classes={"10": 12, "30": 0})
    np.testing.assert_array_equal(by_class_db, wooded_db)
    with pytest.raises(InputError, match="no height for these classes: 30"):
        loss_db(project, clutter=classes, clutter_classes={"10": 12})


def test_a_model_that_ignores_terrain_warns(project):
    assert any("no effect" in line for line in notes(project, model="3gpp-38.901").warnings)
    assert not any("no effect" in line for line in notes(project).warnings)


def test_an_antenna_pattern_sees_the_ground(project):
    """The beam is 30 dB down above 2 degrees, where only the ridge reaches."""
    rows = [f"{a} {30 * (180 < a < 358)}" for a in range(360)]
    flat = [f"{a} 0" for a in range(360)]
    lines = ["NAME a", "GAIN 10 dBi", "HORIZONTAL 360", *flat, "VERTICAL 360", *rows]
    (project.parent / "a.msi").write_text("\n".join(lines))
    (project.parent / "sites.csv").write_text(
        "x,y,frequency_mhz,height_m,antenna,azimuth_deg,tilt_deg\n"
        f"{WEST + 210},{SOUTH + 260},1800,10,a.msi,90,0\n"
    )
    rasters = geoplan.coverage(project).rasters
    sent_dbm = rasters["rx_power_dbm"].values + rasters["path_loss_db"].values
    assert sent_dbm[10, 30] - sent_dbm[10, 49] == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize("question", [geoplan.deploy, geoplan.dimension, geoplan.operate])
def test_every_planner_runs_on_terrain(project, question):
    result = question(project, deploy={"max_sites": 3})
    assert "ridge.tif" in result._scene.inputs.hashes
    if question is geoplan.deploy:
        assert (result.deployment.geometry.x > WEST + 1225).any()


@pytest.mark.parametrize(("reach_m", "is_fine"), [(20_000, True), (600, False)])
def test_ground_too_large_to_hold_is_read_by_tile(project, monkeypatch, reach_m, is_fine):
    radio = {"fill_height_m": 20, "cache": False}
    whole_db = loss_db(project, **radio)
    monkeypatch.setattr(ground, "_MOST_HELD", 100)
    monkeypatch.setattr(ground, "_MOST_COARSE", 200)
    monkeypatch.setattr(ground, "_FINE_REACH_M", reach_m)
    tiled = geoplan.coverage(project, radio=radio, area={"tile_pixels": 32, "margin_m": 100})
    assert any("follow the ground in steps of 100 m" in own for own in tiled.assumptions)
    apart_db = abs(tiled.rasters["path_loss_db"].values - whole_db)
    assert apart_db[:, :32].max() < 0.01
    assert (apart_db.max() < 0.01) == is_fine
    assert np.median(apart_db[:, 64:]) < 6  # the ridge's shadow is over 25 dB deep
