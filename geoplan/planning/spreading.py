"""Spreads counts over pixels so that none that lies in the area is lost."""

import numpy as np
import shapely
from scipy import ndimage

from geoplan.model.arrays import Floats, Geometries
from geoplan.model.grid import Pixels


def spread_points(
    shapes: Geometries, counts: Floats, area: shapely.Geometry, pixels: Pixels
) -> Floats:
    """Return a raster of the counts of points. The parts of a multipoint share its count."""
    points, owner = shapely.get_parts(shapes, return_index=True)
    counts = counts[owner] / np.bincount(owner)[owner]
    inside = shapely.intersects(area, points)
    return _binned(points[inside], counts[inside], pixels)


def spread_polygons(
    shapes: Geometries, counts: Floats, area: shapely.Geometry, pixels: Pixels
) -> Floats:
    """Return a raster of the counts of polygons, each taken to be evenly filled.

    A polygon brings the share of its count that lies in the area. One too small to hold a pixel's
    centre is treated as a point.
    """
    grid, parts = pixels.grid, shapes.copy()
    crossing = ~shapely.covers(area, shapes)
    parts[crossing] = shapely.intersection(shapes[crossing], area)
    counts = counts * shapely.area(parts) / shapely.area(shapes)
    parts, counts = parts[counts > 0], counts[counts > 0]

    west, south, east, north = shapely.bounds(parts).T
    (top, left), (bottom, right) = grid.locate(west, north), grid.locate(east, south)
    raster, tiny = np.zeros(grid.shape), np.zeros(len(parts), np.bool_)
    shapely.prepare(parts)
    for i, part in enumerate(parts):
        window = np.s_[top[i] : bottom[i] + 1, left[i] : right[i] + 1]
        held = shapely.intersects_xy(part, *grid.centres_m(*np.ogrid[window]))
        held &= pixels.inside[window]
        tiny[i] = not held.any()
        raster[window] += held * (counts[i] / max(held.sum(), 1))
    return raster + _binned(shapely.point_on_surface(parts[tiny]), counts[tiny], pixels)


def _binned(points: Geometries, counts: Floats, pixels: Pixels) -> Floats:
    """Add each count to its pixel or, if that one's centre is outside the area, the nearest in."""
    row, col = pixels.grid.locate(shapely.get_x(points), shapely.get_y(points))
    if not pixels.inside[row, col].all():
        nearest = ndimage.distance_transform_edt(
            ~pixels.inside, return_distances=False, return_indices=True
        )
        row, col = nearest[:, row, col]
    raster = np.zeros(pixels.grid.shape)
    np.add.at(raster, (row, col), counts)
    return raster
