"""Keeps shapes whole where longitude jumps from 180 to -180."""

import math

import geopandas as gpd
import numpy as np
import shapely
from shapely.affinity import translate

from geoplan.model.arrays import Floats, Geometries


def turned(lon: Floats, near_lon: float | Floats) -> Floats:
    """Return longitudes moved by whole turns to lie near another.

    >>> turned(np.array([179.5, -179.5]), 179).tolist()
    [179.5, 180.5]
    """
    return np.asarray(lon - 360 * np.round((lon - near_lon) / 360))


def unbroken(shapes: gpd.GeoSeries, near_lon: float) -> Geometries:
    """Return shapes in degrees that run on past 180, as a web map draws them."""
    moved: Geometries = shapely.transform(
        shapes.to_crs("EPSG:4326").to_numpy(),
        lambda xy: np.column_stack([turned(xy[:, 0], near_lon), xy[:, 1]]),
    )
    return moved


def cut_at_180(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """Return local shapes in degrees, each in two parts if it crosses the antimeridian."""
    degrees = shapes.to_crs("EPSG:4326")
    bounds = degrees.bounds
    if (crosses := (bounds.maxx - bounds.minx > 180).to_numpy()).any():
        degrees = degrees.copy()
        degrees[crosses] = [within_180(shape) for shape in unbroken(degrees[crosses], 180)]
    return degrees


def within_180(shape: shapely.Geometry) -> shapely.Geometry:
    """Return a shape in the one world, cut in two if it crosses the antimeridian."""
    west, _, east, _ = shape.bounds
    first, last = math.floor((west + 180) / 360), math.ceil((east - 180) / 360)
    if last <= first:
        return translate(shape, -360 * first)
    shape, world = shapely.make_valid(shape, method="structure"), shapely.box(-180, -90, 180, 90)
    return shapely.union_all([translate(shape, -360 * n) & world for n in range(first, last + 1)])


def middle_deg(places: gpd.GeoSeries) -> tuple[float, float]:
    """Return the median longitude and latitude of some places."""
    if places.crs.is_geographic:
        bounds = places.bounds
        # Half way from 179 to -179 is not 0, unless the shape does go round the world.
        jumps = ((bounds.minx < -170) & (bounds.maxx > 170)).to_numpy()
        if jumps.any():
            places = places.to_crs("EPSG:4326").copy()
            places[jumps] = unbroken(places[jumps], 180)
    middles = places.representative_point().to_crs("EPSG:4326")
    lon = middles.x.to_numpy()
    with np.errstate(invalid="ignore"):
        if np.ptp(lon) > 180 > np.ptp(lon % 360):
            lon = lon % 360
        return float(turned(np.nanmedian(lon), 0)), float(middles.y.median())
