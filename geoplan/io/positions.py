"""Finds where a table's rows are: by geometry, longitude and latitude, or x and y."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geoplan.io.crs import WGS84
from geoplan.io.inputs import Inputs
from geoplan.io.settings import OptionalSource
from geoplan.io.sources import read_table
from geoplan.io.table import Table
from geoplan.model.errors import InputError, listing
from geoplan.model.notes import Notes

LON_NAMES = ("lon", "longitude", "lng", "long")
LAT_NAMES = ("lat", "latitude")
X_NAMES = ("x", "easting")
Y_NAMES = ("y", "northing")

#: Two position forms this close are the same place, told apart only by a datum shift's error.
_SAME_POSITION_M = 10


def read_layer(source: OptionalSource, key: str, inputs: Inputs, crs: CRS) -> Table:
    """Return a source's selected rows, with valid geometries in the working CRS."""
    table = locate(read_table(source, key, inputs), source.crs, crs, inputs.notes)
    return reproject(table, crs)


def reproject(table: Table, crs: CRS) -> Table:
    """Return a located table in another CRS, with its polygons mended."""
    frame = table.frame.to_crs(crs)
    table.refuse(
        ~np.isfinite(frame.bounds).all(axis=1),
        None,
        f"its position has no place in {crs.name}. Check it, and {table.key}.crs",
    )
    geometry = frame.geometry.to_numpy().copy()
    invalid = ~shapely.is_valid(geometry)
    geometry[invalid] = shapely.make_valid(geometry[invalid], method="structure")
    return table.with_frame(frame.set_geometry(geometry, crs=crs))


def locate(table: Table, stated: str | None, working: CRS | None, notes: Notes) -> Table:
    """Return the table as a GeoDataFrame in its own CRS.

    `stated` overrules whatever the file says. `working` stands in where neither names a CRS.
    """
    own = None if stated is None else CRS.from_user_input(stated)
    if isinstance(table.frame, gpd.GeoDataFrame) and "geometry" in table.frame:
        geometry = table.frame.geometry.force_2d()
        own = own or geometry.crs
    else:
        geometry, own = _from_columns(table, own, working)
    missing = geometry.isna() | geometry.is_empty
    table.refuse(missing, None, "it has no position. Give it one, or remove it")

    in_degrees = (geometry.bounds.abs() <= [180, 90, 180, 90]).all(axis=1)
    if own is None:
        if working is None or in_degrees.all():
            raise InputError(
                f"{table.label}: it does not say which CRS its coordinates are in. Set "
                f'{table.key}.crs, for example to "EPSG:27700", or "EPSG:4326" for degrees.'
            )
        notes.assume(f"The coordinates of {table.key} are in the working CRS, {working.name}.")
        own = working
    if own.is_geographic and not in_degrees.all():
        x, y = geometry[~in_degrees].bounds.iloc[0, :2]
        complaint = f"longitude {x:.10g}, latitude {y:.10g} is outside -180..180, -90..90. "
        if max(abs(x), abs(y)) > 360:
            complaint += f"These look like grid coordinates: set {table.key}.crs"
        else:
            complaint += "Check that they are not swapped"
        table.refuse(~in_degrees, None, complaint)
    attributes = pd.DataFrame(table.frame).drop(columns="geometry", errors="ignore")
    return table.with_frame(
        gpd.GeoDataFrame(attributes, geometry=geometry.set_crs(own, allow_override=True))
    )


def _from_columns(
    table: Table, stated: CRS | None, working: CRS | None
) -> tuple[gpd.GeoSeries, CRS | None]:
    degrees = _points(table, LON_NAMES, LAT_NAMES)
    grid = _points(table, X_NAMES, Y_NAMES)
    if degrees is None:
        if grid is None:
            raise InputError(
                f"{table.label}: no positions among its columns ({listing(table.frame.columns)}). "
                f'Name them lon and lat, or x and y, or set {table.key}.columns = {{ lon = "...", '
                'lat = "..." }.'
            )
        return grid, stated
    if stated is not None and stated.is_projected:
        if grid is not None:
            return grid, stated
        if (degrees.bounds.abs() > 360).any(axis=None):
            return degrees, stated
        return degrees, CRS(WGS84)
    if stated is None and grid is not None and working is not None:
        # Where both forms agree, the grid one spares a datum shift that is good to only 2 m.
        apart_m = degrees.set_crs(WGS84).to_crs(working).distance(grid.set_crs(working))
        if (apart_m < _SAME_POSITION_M).all():
            return grid, working
    return degrees, stated or CRS(WGS84)


def _points(
    table: Table, x_names: tuple[str, ...], y_names: tuple[str, ...]
) -> gpd.GeoSeries | None:
    x_name, y_name = table.find(*x_names), table.find(*y_names)
    if x_name is None or y_name is None:
        return None
    x, y = table.numbers(x_name), table.numbers(y_name)
    points = gpd.GeoSeries.from_xy(x, y, index=table.frame.index)
    return points.where(x.notna() & y.notna())
