"""Packs rasters for the map's read-out, which readout.js unpacks."""

import base64
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoplan.compute.threads import parallel_map
from geoplan.io.geometry.crs import WGS84, transformer
from geoplan.io.rasters.classes import bounds_in
from geoplan.io.rasters.raster import Raster

#: Rows are deflated in strips, so that a click unpacks only a little.
_STRIP_ROWS = 64
_NO_VALUE = -(2**24)
#: Between this many points a side, straight lines follow a city's projection to about 0.1 m.
_LATTICE = 33


@dataclass(frozen=True)
class Reading:
    """What a click reads from a raster: a number in a unit or, given `names`, a name."""

    raster: Raster
    unit: str = ""
    names: Mapping[int, str] | None = None


def pack(label: str, reading: Reading) -> dict[str, Any]:
    """Return a raster in whole steps: tenths of its unit, or the keys of its names."""
    values = reading.raster.values
    if reading.names is None:
        tenths = np.rint(10 * values.astype(float)).clip(_NO_VALUE + 1, -_NO_VALUE)
        steps = np.where(np.isfinite(values), tenths, _NO_VALUE)
    else:
        steps = np.where(values == reading.raster.nodata, _NO_VALUE, values)
    strips = np.split(steps.astype(np.int32), range(_STRIP_ROWS, len(steps), _STRIP_ROWS))
    return {
        "label": label,
        "unit": reading.unit,
        "names": reading.names,
        "shape": values.shape,
        "noValue": _NO_VALUE,
        "stripRows": _STRIP_ROWS,
        "strips": parallel_map(_deflated, strips),
    }


def lattice(raster: Raster) -> dict[str, Any]:
    """Return the raster's column and row at evenly spaced longitudes and latitudes.

    It lets the page find a pixel in any CRS, without a projection library.
    """
    west, south, east, north = bounds_in(raster, WGS84)
    east += 360 * (east < west)
    lon, lat = np.meshgrid(np.linspace(west, east, _LATTICE), np.linspace(south, north, _LATTICE))
    x_m, y_m = transformer(WGS84, raster.crs).transform(lon, lat)
    grid = raster.transform
    return {
        "bounds": [west, south, east, north],
        "cols": ((x_m - grid.c) / grid.a).round(3).tolist(),
        "rows": ((y_m - grid.f) / grid.e).round(3).tolist(),
    }


def _deflated(strip: NDArray[np.int32]) -> str:
    """Deflate each value's step from its left neighbour, a byte at a time: most bytes are zero."""
    change = np.diff(strip, axis=1, prepend=np.int32(0))
    # The sign moves to the lowest bit, so that a small fall is a small number too.
    folded = ((change << 1) ^ (change >> 31)).astype("<i4", order="C")
    planes = folded.view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(planes.tobytes())).decode()
