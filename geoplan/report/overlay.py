"""Turns a raster into an image that lands in the right place on a web map."""

import base64
import io
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageColor

from geoplan.io.geometry.crs import WGS84, transformer
from geoplan.io.rasters.classes import bounds_in, warped_classes
from geoplan.io.rasters.raster import Raster
from geoplan.model.scales import Palette, Scale

_WEB_MERCATOR = "EPSG:3857"
#: Image pixels along a raster pixel, so that its slightly turned edges stay straight.
_OVERSAMPLING = 4
_LONGEST_SIDE = 3000


@dataclass(frozen=True)
class Overlay:
    """A PNG as a data URL, and its corners as (latitude, longitude)."""

    url: str
    south_west: tuple[float, float]
    north_east: tuple[float, float]


def overlay(raster: Raster, scale: Scale | Palette) -> Overlay:
    """Colour a raster and warp it to Web Mercator.

    Placing it by its corners alone would ignore the turn between the grids: hundreds of metres.
    """
    west, _, east, _ = bounds_in(raster, WGS84)
    # Across the antimeridian, the same projection is centred there, and the map runs on past 180.
    mercator = _WEB_MERCATOR if west < east else "+proj=webmerc +datum=WGS84 +lon_0=180"
    bounds = bounds_in(raster, mercator)
    extent = np.array([bounds[3] - bounds[1], bounds[2] - bounds[0]])
    longest = min(_OVERSAMPLING * max(raster.values.shape), _LONGEST_SIDE)
    shape = np.ceil(extent / extent.max() * longest).astype(int).tolist()
    warped = warped_classes(raster, scale.edges, mercator, bounds, shape)

    image, png = Image.fromarray(warped), io.BytesIO()
    image.putpalette([c for colour in ["#fff", *scale.colours] for c in ImageColor.getrgb(colour)])
    image.save(png, "PNG", transparency=0)
    lon, lat = transformer(mercator, WGS84).transform(bounds[::2], bounds[1::2])
    return Overlay(
        "data:image/png;base64," + base64.b64encode(png.getvalue()).decode(),
        (lat[0], lon[0]),
        (lat[1], lon[1] + 360 * (lon[1] < lon[0])),
    )
