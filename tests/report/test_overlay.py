import base64
import io

import numpy as np
import pytest
from PIL import Image, ImageColor
from pyproj import CRS, Transformer
from rasterio.transform import Affine

from geoplan.io.rasters.raster import Raster
from geoplan.model.scales import Scale
from geoplan.report.overlay import overlay

SCALE = Scale("", [0, 5], "viridis")
# In both, grid north is far from true north, so an unwarped image is hundreds of metres off.
NORWICH, GLASGOW, PIXEL_M = (618_000, 313_000), (254_000, 670_000), 50


def drawn(values, west_m=NORWICH[0], north_m=NORWICH[1]):
    transform = Affine(PIXEL_M, 0, west_m, 0, -PIXEL_M, north_m)
    image = overlay(Raster(values, transform, CRS(27700), np.nan, "", ""), SCALE)
    png = base64.b64decode(image.url.removeprefix("data:image/png;base64,"))
    return image, np.array(Image.open(io.BytesIO(png)).convert("RGBA"))


@pytest.mark.parametrize(("row", "col"), [(0, 0), (0, 199), (199, 0), (199, 199), (60, 130)])
@pytest.mark.parametrize(("west_m", "north_m"), [NORWICH, GLASGOW], ids=["Norwich", "Glasgow"])
def test_a_pixel_lands_within_ten_metres_of_its_place(west_m, north_m, row, col):
    values = np.full((200, 200), np.nan)
    values[row, col] = 1
    image, rgba = drawn(values, west_m, north_m)

    # Leaflet stretches an image evenly, in Web Mercator, between its corners.
    to_mercator = Transformer.from_crs(4326, 3857).transform
    (west, south), (east, north) = to_mercator(*image.south_west), to_mercator(*image.north_east)
    down, across = (np.argwhere(rgba[..., 3]).mean(axis=0) + 0.5) / rgba.shape[:2]
    shown = Transformer.from_crs(3857, 27700).transform(
        west + across * (east - west), north - down * (north - south)
    )
    centre = west_m + (col + 0.5) * PIXEL_M, north_m - (row + 0.5) * PIXEL_M
    assert np.hypot(*np.subtract(shown, centre)) < 10


@pytest.mark.parametrize(("value", "label"), [(-0.1, "< 0"), (0, "0 to 5"), (5, "≥ 5")])
def test_a_value_takes_the_colour_that_the_legend_gives_it(value, label):
    _, rgba = drawn(np.full((4, 4), float(value)))
    colour = SCALE.colours[SCALE.labels.index(label)]
    assert tuple(rgba[8, 8]) == ImageColor.getcolor(colour, "RGBA")
