"""Finds the cells of a raster that lie over some bounds, on both sides of the antimeridian."""

from typing import NamedTuple

import numpy as np
import rasterio
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from rasterio.transform import Affine

from geoplan.io.gdal.permission import check_grids
from geoplan.io.geometry.crs import WGS84, recognised
from geoplan.model.errors import InputError
from geoplan.model.grid import Bounds

_MARGIN_CELLS = 2


class Part(NamedTuple):
    """Some of a raster."""

    #: Left, top, right and bottom, in cells.
    window: tuple[int, int, int, int]
    #: The whole raster's. Longitudes are moved by whole turns, so that all parts lie side by side.
    transform: Affine

    @property
    def rows_and_cols(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        return self.window[1::2], self.window[::2]

    @property
    def own_transform(self) -> Affine:
        return self.transform @ Affine.translation(*self.window[:2])


class Cover:
    """Some bounds in the working CRS, as they lie in a raster's."""

    def __init__(self, bounds_m: Bounds, working: CRS, own: CRS, label: object) -> None:
        check_grids(own, f"The CRS of {label}")
        flat = own.to_2d()
        self.crs = recognised(flat) or flat
        try:
            self.to_own = Transformer.from_crs(working, self.crs, always_xy=True)
            west, south, east, north = self.to_own.transform_bounds(*bounds_m)
        except ProjError:
            raise InputError(
                f"{label}: its CRS, {own.name}, cannot be related to {working.name}. Give its "
                'EPSG code, as in crs = "EPSG:27700".'
            ) from None
        if self.crs.is_geographic:
            turn = round(2 * np.pi / self.crs.axis_info[0].unit_conversion_factor)
            east += turn * (east < west)
            self._boxes = [((west, south, east, north), n * turn) for n in (0, -1, 1)]
        else:
            halves = _torn_halves(bounds_m, working, self.crs)
            self._boxes = [(box, 0) for box in halves or [(west, south, east, north)]]

    def parts(self, dataset: rasterio.DatasetReader) -> list[Part]:
        """Return the parts of a raster that reach the bounds: one, as a rule."""
        size, found = (dataset.width, dataset.height), []
        for (west, south, east, north), shift in self._boxes:
            transform = Affine.translation(shift, 0) @ dataset.transform
            corners = np.array([~transform @ (x, y) for x in (west, east) for y in (south, north)])
            if not np.isfinite(corners).all():
                continue
            first, last = np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))
            left, top = np.clip(first - _MARGIN_CELLS, 0, size).astype(int).tolist()
            right, bottom = np.clip(last + _MARGIN_CELLS, 0, size).astype(int).tolist()
            if left < right and top < bottom:
                found.append(Part((left, top, right, bottom), transform))
        return found


def _torn_halves(bounds_m: Bounds, working: CRS, own: CRS) -> list[Bounds]:
    """Return the two halves of bounds that a map of the world puts at its opposite edges."""
    to_degrees = Transformer.from_crs(working, WGS84, always_xy=True)
    west, south, east, north = to_degrees.transform_bounds(*bounds_m)
    if not east < west:
        return []
    to_own = Transformer.from_crs(WGS84, own, always_xy=True)
    one, other = (
        to_own.transform_bounds(w, south, e, north) for w, e in ((west, 180), (-180, east))
    )
    return [one, other] if one[0] - other[2] > one[2] - one[0] else []
