"""Units, voids, pictures and the antimeridian, in every kind of raster that is read."""

from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from pyproj import CRS, Geod, Transformer
from rasterio.transform import Affine

from geoplan import InputError
from geoplan.io.geometry.area import pixels_of
from geoplan.io.project.demand import DemandSettings
from geoplan.io.project.file import load_project
from geoplan.io.project.sources import RasterSource
from geoplan.io.rasters.path_loss import read_losses
from geoplan.io.rasters.terrain import find_tiles, warp_tiles
from geoplan.io.traffic.demand import demand_spreader
from geoplan.model.grid import Grid
from geoplan.scene.ground import read_ground
from geoplan.scene.scene import Scene

GRID, BOUNDS = CRS(27700), (400_000, 300_000, 400_400, 300_400)
PLACED = Affine(100, 0, 400_000, 0, -100, 300_400)


@pytest.fixture
def save(inputs):
    def save(values, name="a.tif", *, dtype="float32", crs="EPSG:27700", at=PLACED, **about):
        values = np.full((4, 4), values) if np.ndim(values) < 2 else np.asarray(values)
        bands = values.reshape(-1, *values.shape[-2:]).astype(dtype)
        (path := inputs.folder / name).parent.mkdir(exist_ok=True)
        with rasterio.open(path, "w", "GTiff", *bands.shape[::-1], crs, at, dtype) as dataset:
            if about.pop("palette", False):
                dataset.write_colormap(1, {0: (0, 0, 0, 255), 100: (0, 90, 0, 255)})
            for key, value in about.items():
                setattr(dataset, key, [value])
            dataset.write(bands)
        return path

    return save


def ground(inputs, file, bounds=BOUNDS, working=GRID, **source):
    tiles = find_tiles(
        [RasterSource(file=file, **source)], "radio.terrain", inputs, bounds, working
    )
    return warp_tiles(tiles, Grid.covering(bounds, 100), working, inputs.notes)


def people(inputs, file, bounds=BOUNDS, crs=GRID, **settings):
    area = shapely.box(*bounds)
    spread = demand_spreader(DemandSettings(file=file, **settings), "demand", inputs, area, crs)
    return spread(area, pixels_of(area, 100))


def loss(inputs, file, bounds=BOUNDS, crs=GRID):
    return read_losses({0: file}, 1, Grid.covering(bounds, 100), crs, inputs.notes)[0].values_db


@pytest.mark.parametrize(
    ("about", "source", "height_m"),
    [
        ({"units": "ft"}, {}, 1524),
        ({"units": "US survey foot"}, {}, 5000 * 1200 / 3937),
        ({"units": "feet", "scales": 0.1, "offsets": 500}, {}, 304.8),
        ({"units": "cm"}, {}, 50),
        ({"crs": "EPSG:27700+6360"}, {}, 5000 * 1200 / 3937),
        ({"crs": "EPSG:27700+5715", "scales": 0.001}, {}, -5),
        ({}, {"crs": "EPSG:27700+8228"}, 1524),
        ({"units": "m"}, {"unit": "ft"}, 1524),
    ],
)
def test_heights_come_in_metres_upwards(inputs, save, about, source, height_m):
    assert ground(inputs, save(5000, **about), **source) == pytest.approx(height_m, abs=5e-4)
    assert not inputs.notes.warnings


def test_heights_of_doubtful_unit_are_warned_of(inputs, save):
    ground(inputs, save(180, "grey.tif", dtype="uint8"))
    ground(inputs, save(9, "slope.tif", units="degree"))
    feet = Affine(400, 0, 984_000, 0, -400, 201_000)
    x, y = Transformer.from_crs(2263, 32618).transform(984_800, 200_200)
    ground(inputs, save(9, crs="EPSG:2263", at=feet), (x, y, x + 99, y + 99), CRS(32618))
    for warning, words in zip(inputs.notes.warnings, ("hillshade", "degree", "foot"), strict=True):
        assert words in warning


@pytest.mark.parametrize(
    ("read", "values", "about", "complaint"),
    [
        (ground, np.ones((3, 4, 4)), {"dtype": "uint8"}, "colour picture"),
        (people, np.ones((4, 4, 4)), {"dtype": "uint8"}, "colour picture"),
        (ground, 100, {"dtype": "uint8", "palette": True}, "palette"),
        (ground, 180, {"dtype": "uint8", "name": "Hillshade.tif"}, "hillshade"),
        (ground, 9, {"crs": "EPSG:27700+6360", "units": "m"}, "Say which is right"),
        (loss, 60, {"units": "dBµV/m"}, "Export path loss"),
    ],
)
def test_what_is_something_else_is_refused(inputs, save, read, values, about, complaint):
    with pytest.raises(InputError, match=complaint):
        read(inputs, save(values, **about))


@pytest.mark.parametrize(
    ("mark", "dtype"),
    [(3.4e38, "float32"), (-9999, "float32"), (-32768, "int16"), (65535, "uint16")],
)
def test_an_undeclared_void_is_neither_a_height_nor_a_count(inputs, save, mark, dtype):
    values = np.full((4, 4), 2000.0)
    values[0, 0] = mark
    path = save(values, dtype=dtype, scales=0.01)
    found = ground(inputs, path)
    assert np.isnan(found[0, 0])
    assert found.ravel()[1:] == pytest.approx(20)
    assert "taken as missing" in inputs.notes.warnings[0]
    with pytest.raises(InputError, match="nodata"):
        people(inputs, path)


def test_a_true_value_that_equals_a_mark_is_kept(inputs, save):
    path = save(np.arange(9984, 10_000).reshape(4, 4), units="ft")
    assert ground(inputs, path).max() == pytest.approx(9999 * 0.3048)
    assert people(inputs, path).max() == pytest.approx(9999)


def test_a_density_becomes_counts(inputs, save):
    assert people(inputs, save(300, units="persons/km²")) == pytest.approx(3)


def test_the_share_with_no_demand_data_is_given(inputs, save):
    people(inputs, save(1))
    assert not inputs.notes.warnings
    people(inputs, save([[1, np.nan]] * 4))
    west = shapely.box(400_000, 300_000, 400_200, 300_400)
    people(inputs, gpd.GeoDataFrame({"n": [5]}, geometry=[west], crs=GRID), column="n")
    assert [w.split()[5] for w in inputs.notes.warnings] == ["75%", "50%"]


@pytest.mark.parametrize(("sea_level_m", "lowest_m"), [(None, -80), (0, 0), (-100, -80)])
def test_the_sea_bed_is_warned_of_and_can_be_flooded(inputs, save, sea_level_m, lowest_m):
    wide = Affine(100, 0, 398_000, 0, -100, 302_000)
    path = save(np.tile(np.repeat([-80, 12], 25), (50, 1)), at=wide)
    site = gpd.GeoDataFrame(geometry=[shapely.Point(400_300, 300_200)], crs=GRID)
    radio = {"terrain": [path], "sea_level_m": sea_level_m}
    tables = {"crs": "EPSG:27700", "sites": site, "area": {"bounds": BOUNDS}, "radio": radio}
    scene = Scene.read(load_project(None, tables))
    cells = SimpleNamespace(x_m=np.array([400_300]), y_m=np.array([300_200]))
    assert read_ground(scene, cells).whole.ground_m.min() == pytest.approx(lowest_m)
    assert any("sea_level_m = 0" in w for w in scene.notes.warnings) == (sea_level_m is None)


@pytest.mark.parametrize(("west", "n_cols"), [(179.5, 10), (-180.5, 10), (-180, 3600), (0, 3600)])
def test_rasters_reach_across_the_antimeridian(inputs, save, west, n_cols):
    at, utm = Affine(0.1, 0, west, 0, -0.1, 65.1), CRS(32660)
    is_east = (west + 0.1 * (np.arange(n_cols) + 0.5)) % 360 > 180
    path = save(np.tile(np.where(is_east, 300, 100), (3, 1)), crs="EPSG:4326", at=at)
    x, y = np.round(Transformer.from_crs(4326, utm).transform(64.95, 180), -2)
    bounds = (x - 3000, y - 500, x + 3000, y + 500)
    cell_m2 = abs(
        Geod(ellps="WGS84").polygon_area_perimeter([0, 0.1, 0.1, 0], [64.9, 64.9, 65, 65])[0]
    )
    counts = people(inputs, path, bounds, utm) * cell_m2 / 100**2
    for found in (ground(inputs, path, bounds, utm), counts, loss(inputs, path, bounds, utm)):
        found = np.reshape(found, (10, 60))
        assert (found > 99).all()
        assert found[5, [0, -1]] == pytest.approx([100, 300], rel=0.005)


def test_a_glob_may_start_in_a_folder_with_brackets(inputs, save):
    path = save(7, "tiles [1]/a.tif")
    assert ground(inputs, path.with_name("*.tif")) == pytest.approx(7)


TEXT = "ncols 2\r\nnrows 1\r\nxllcorner 400000\r\nyllcorner 300300\r\ncellsize 100\r\n"


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("row", ["2.5 1200", "2,5 1200"])
def test_an_ascii_grid_as_windows_saves_it(inputs, write, encoding, row):
    write(GRID.to_wkt("WKT1_ESRI"), "a.prj")
    found = people(inputs, write((TEXT + row).encode(encoding), "a.asc"))
    assert found[0, :2] == pytest.approx([2.5, 1200])


@pytest.mark.parametrize("read", [people, ground])
@pytest.mark.parametrize(
    ("row", "complaint"),
    [("2 n/a", 'line 6: "n/a"'), ("2 1,200", 'line 6: "1,200"'), ("2 1 200", "3 values")],
)
def test_an_ascii_grid_that_would_be_misread_is_refused(inputs, write, read, row, complaint):
    write(GRID.to_wkt("WKT1_ESRI"), "a.prj")
    with pytest.raises(InputError, match=complaint):
        read(inputs, write(TEXT + row, "a.asc"))
