"""The working coordinate system: flat, in metres, and true to scale over the area."""

from functools import lru_cache

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS, Proj, Transformer

from geoplan.io.geometry.antimeridian import middle_deg
from geoplan.model.arrays import Floats
from geoplan.model.errors import InputError

WGS84 = "EPSG:4326"
NATIONAL_GRID = "EPSG:27700"
IRISH_GRID = "EPSG:29903"

_EARTH_RADIUS_M = 6_371_000
_MOST_SCALE_ERROR = 0.01
# A line at sea, in longitude and latitude, with Ireland and France outside it.
_GREAT_BRITAIN = shapely.from_wkt(
    "POLYGON ((-6.6 49.8, -1.5 50.1, 1.2 50.7, 1.5 51.05, 2 52.7, 0 61, -2 61, -8.8 58, "
    "-7.5 56, -5.9 55.3, -5.3 54.7, -5.2 53.5, -5.8 51.8, -6.6 49.8))"
)


def working_crs(stated: str | None, places: gpd.GeoSeries) -> CRS:
    """Return the stated CRS if it suits the places; else the national grid or the UTM zone."""
    lon, lat = middle_deg(places)
    if not np.isfinite([lon, lat]).all():
        raise InputError(f"The coordinates are impossible in {places.crs.name}. Check each crs.")
    if _GREAT_BRITAIN.contains(shapely.Point(lon, lat)):
        local = NATIONAL_GRID
    else:
        local = f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + 180) % 360 // 6)}"
    if stated is None:
        return CRS(local)

    crs = CRS.from_user_input(stated)
    remedy = f'Set crs = "{local}", or leave it out; each file may have a crs of its own.'
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(f"crs: {crs.name} is not in metres, so cannot be planned in. {remedy}")
    factors = Proj(crs).get_factors(lon, lat)
    error = max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1))
    if not error <= _MOST_SCALE_ERROR:
        raise InputError(
            f"crs: the data lies at longitude {lon:.2f}, latitude {lat:.2f}, where {crs.name} "
            f"distorts distances by {error:.0%}. {remedy} If that is the wrong place, check the "
            "file's crs, and that longitude and latitude are not swapped."
        )
    return crs


def recognised(crs: CRS | None) -> CRS | None:
    """Return a file's CRS by its EPSG code where it has one, or None if it is a placeholder.

    An ESRI .prj names no code, and without one PROJ may not find the best datum shift.
    """
    if crs is None or not (crs.is_projected or crs.is_geographic):
        return None
    if crs.name.casefold().startswith("undefined"):
        return None
    code = crs.to_epsg()
    return crs if code is None else CRS.from_epsg(code)


def apart_m(lon_lat: Floats, other: Floats) -> Floats:
    """Return great-circle distances between longitudes and latitudes on the last axis.

    >>> round(float(apart_m(np.array([179.5, 0]), np.array([-179.5, 0]))) / 1000)
    111
    """
    (lon, lat), (other_lon, other_lat) = np.radians(lon_lat).T, np.radians(other).T
    with np.errstate(invalid="ignore"):
        across = np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
        haversine = np.clip(np.sin((lat - other_lat) / 2) ** 2 + across, 0, 1)
    return np.asarray(2 * _EARTH_RADIUS_M * np.arcsin(np.sqrt(haversine)))


@lru_cache
def transformer(source: CRS | str, target: CRS | str) -> Transformer:
    """Return what moves x and y to another CRS. It is kept, as PROJ is slow to choose one."""
    return Transformer.from_crs(source, target, always_xy=True)


def transformed(xy: Floats, source: CRS | str, target: CRS | str) -> Floats:
    """Return rows of x and y in another CRS. Those with no place there are infinite."""
    if CRS(source) == CRS(target) or not len(xy):
        return xy
    project = transformer(CRS(source), CRS(target))
    # pyproj takes an array of one element for a scalar.
    x, y = xy.T.tolist() if len(xy) == 1 else xy.T
    moved = np.column_stack(project.transform(x, y))
    return np.where(np.isnan(xy), np.nan, moved)


def true_north_deg(crs: CRS, x_m: Floats, y_m: Floats) -> Floats:
    """Return the direction of true north, clockwise from grid north.

    >>> true_north_deg(CRS(NATIONAL_GRID), np.array([530e3]), np.array([180e3])).round(1).tolist()
    [-1.5]
    """
    project = transformer(crs.geodetic_crs, crs)
    lon, lat = project.transform(x_m.tolist(), y_m.tolist(), direction="INVERSE")
    north_x_m, north_y_m = project.transform(lon, np.add(lat, 1e-3).tolist())
    return np.asarray(np.degrees(np.arctan2(north_x_m - x_m, north_y_m - y_m)))
