import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geoplan
from geoplan.io.geometry.buildings import quantity
from geoplan.model.errors import InputError

X, Y, CRS = 530_000, 180_000, "EPSG:27700"


def blocks(boxes, **columns):
    shapes = [shapely.box(X + w, Y + s, X + e, Y + n) for w, s, e, n in boxes]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=CRS)


def site(x_m, y_m, tier, height_m):
    columns = {"site_id": "a", "tier": tier, "height_m": height_m, "frequency_mhz": 2000}
    columns |= {"eirp_dbm": 35 if tier == "small" else 57, "antenna": "omni"}
    return gpd.GeoDataFrame([columns], geometry=[shapely.Point(X + x_m, Y + y_m)], crs=CRS)


def street(tier="small", **tables):
    """A cell at (5, 105), a block to its east, and two sheds that widen the extent."""
    buildings = blocks([(50, 90, 70, 120), (0, 0, 4, 4), (0, 196, 150, 200)], height=[20, 3, 3])
    return {
        "sites": site(5, 105, tier, 10),
        "area": {"bounds": [X, Y, X + 400, Y + 200], "crs": CRS, "pixel_m": 10},
        "buildings": {"file": buildings},
        "radio": {"model": "3gpp-38.901"},
    } | tables


def loss_db(result, x_m, y_m):
    return result.rasters["path_loss_db"].values[(200 - y_m) // 10, x_m // 10]


def test_the_laws_and_the_walls_apply_where_the_buildings_say():
    def umi_db(ground_m):
        decades, ghz = np.log10(np.hypot(ground_m, 8.5)), np.log10(2)
        return 32.4 + 21 * decades + 20 * ghz, 22.4 + 35.3 * decades + 21.3 * ghz

    result = geoplan.coverage(**street())
    assert loss_db(result, 45, 105) == pytest.approx(umi_db(40)[0], abs=0.02)
    assert loss_db(result, 65, 105) == pytest.approx(umi_db(60)[0] + 16.0, abs=0.05)
    assert loss_db(result, 85, 105) == pytest.approx(umi_db(80)[1], abs=0.02)
    assert loss_db(result, 305, 105) == pytest.approx(umi_db(300)[1], abs=0.02)
    bare = geoplan.coverage(**{k: v for k, v in street().items() if k != "buildings"})
    assert loss_db(result, 165, 15) == pytest.approx(loss_db(bare, 165, 15), abs=0.02)
    assert any("low-loss walls" in each for each in result.assumptions)
    assert not any("Indoor loss is 0" in each for each in result.assumptions)
    assert any("beyond the buildings' extent" in each for each in result.warnings)


@pytest.mark.parametrize("indoor_db", [0, 12])
@pytest.mark.parametrize(
    ("model", "tier"),
    [("3gpp-36.814", "small"), ("cost231-hata", "small"), ("3gpp-38.901", "macro")],
)
def test_without_sight_only_indoor_pixels_change(model, tier, indoor_db):
    tables = street(tier, radio={"model": model, "indoor_loss_db": indoor_db})
    result = geoplan.coverage(**tables)
    del tables["buildings"]
    bare = geoplan.coverage(**tables | {"radio": {"model": model}})
    expected = np.zeros((20, 40))
    expected[8:11, 5:7] = indoor_db
    change = result.rasters["path_loss_db"].values - bare.rasters["path_loss_db"].values
    assert change == pytest.approx(expected, abs=0.01)
    assert any("cast no shadows" in each for each in result.warnings) == (tier == "small")


@pytest.mark.parametrize(
    ("text", "value"),
    [("12m", 12), ("12.5 Metres", 12.5), ("4; 3", 4), ("2-5", 5), ("10'6\"", 3.2004)]
    + [(text, np.nan) for text in ("-3", "3;x", "12 km", "")],
)
def test_heights_as_mappers_write_them(text, value):
    assert quantity(text) == pytest.approx(value, nan_ok=True)


@pytest.mark.parametrize("names", [("height", "building:levels"), ("RelHMax", "numberoffloors")])
def test_a_height_comes_before_levels_and_levels_before_the_default(names):
    values = [["12 m", None, "tall", "0"], ["9", "3;4", "2", None]]
    boxes = [(x, 20, x + 30, 50) for x in (20, 120, 220, 320)]
    source = {"file": blocks(boxes, **dict(zip(names, values, strict=True))), "level_m": 3.5}
    result = geoplan.candidates(**street(buildings=source, candidates={"mount": "rooftops"}))
    assert result.candidates["roof_height_m"].tolist() == [12, 14, 7, 10]
    assert any("For 1 of the 4 buildings, with no height" in each for each in result.assumptions)
    assert any('"tall"' in each for each in result.warnings)


def test_unusable_buildings_are_refused():
    with pytest.raises(InputError, match="no polygons"):
        geoplan.coverage(**street(buildings={"file": site(0, 0, "small", 5)}))
    with pytest.raises(InputError, match="is in the area"):
        geoplan.coverage(**street(buildings={"file": blocks([(900, 0, 950, 50)])}))
    with pytest.raises(InputError, match="needs footprints"):
        geoplan.candidates(sites=site(0, 0, "macro", 30), candidates={"mount": "facades"})


def town(mount):
    """Pairs of houses, 8 m and 20 m high, that share a wall."""
    corners = [
        (x + dx, y) for x in range(10, 400, 60) for y in range(10, 200, 60) for dx in (0, 20)
    ]
    houses = blocks([(x, y, x + 20, y + 30) for x, y in corners])
    houses = houses.assign(height=np.resize([8, 20], len(houses)), name=houses.index.astype(str))
    return street(
        sites=site(-100, 100, "macro", 30),
        buildings={"file": houses},
        candidates={"mount": mount, "grid_m": 50},
        demand={"users": 120},
    )


def assert_mounted(cells, houses):
    own = houses.iloc[cells["name"].astype(int)].set_axis(cells.index)
    on_roof = cells["mount"] == "rooftop"
    assert len(cells)
    assert cells.intersects(houses.union_all()).equals(on_roof)
    assert cells.distance(own.boundary).between(0.4, 0.51).all()
    expected_m = np.where(on_roof, own["height"] + 3, np.minimum(own["height"], 12.5))
    assert cells["height_m"].tolist() == expected_m.tolist()


@pytest.mark.parametrize("mount", ["rooftops", "facades", ["rooftops", "facades"]])
def test_new_cells_take_their_height_from_their_building(mount):
    tables = town(mount)
    deploy = {"max_sites": 8, "spectrum": "split", "min_distance_to_existing_m": 180}
    plan = geoplan.deploy(**tables, deploy=deploy)
    assert_mounted(plan.deployment, tables["buildings"]["file"])
    assert not any("below its roof" in each for each in plan.warnings)


def test_a_forced_site_stands_on_its_roof_and_a_lamp_post_keeps_its_height():
    tables, lamp = town("rooftops"), site(55, 105, "small", 1)[["geometry"]]
    forced = pd.concat([site(40, 20, "small", 1)[["geometry"]], lamp])
    plan = geoplan.deploy(**tables, deploy={"max_sites": 2, "forced": [{"file": forced}]})
    assert plan.deployment["height_m"].tolist() == [23, 12.5]


def test_dimension_and_operate_run_on_buildings(tmp_path):
    tables = town(["rooftops", "facades"])
    plan = geoplan.dimension(**tables, dimension={"node_m": 50, "time_limit_s": 2})
    new = plan.deployment[~plan.deployment["existing"]]
    assert_mounted(new, tables["buildings"]["file"])
    plan.save(tmp_path)
    assert '"name":"Buildings"' in (tmp_path / "report.html").read_text("utf-8")

    tables["demand"] |= {"profile": [0.1, 1]}
    operate = {"deployment": {"file": new}, "node_m": 50}
    built = geoplan.operate(**tables, operate=operate)
    bare = geoplan.operate(
        sites=tables["sites"],
        **{k: tables[k] for k in ("area", "radio", "demand")},
        operate=operate,
    )
    assert built.headline != bare.headline
