"""Traces rasters into polygons: the classes of SINR, and the ground that each cell serves."""

from itertools import chain

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from rasterio.features import shapes
from rasterio.transform import Affine

from geoplan.io.rasters.raster import Raster
from geoplan.model.scales import SINR

#: Tracing takes time by the pixel edge, and shadowing can put one beside nearly every pixel.
_MOST_EDGES = 1_000_000


def coverage_polygons(sinr_db: Raster) -> gpd.GeoDataFrame:
    """Return a multipolygon for each class of SINR that occurs."""
    classes = np.digitize(sinr_db.values, SINR.edges).astype(np.int32)
    classes[np.isnan(sinr_db.values)] = -1
    traced, limits = _trace(classes, sinr_db), np.array([np.nan, *SINR.edges, np.nan])
    found = traced.index.to_numpy()
    traced.insert(0, "sinr_db", np.array(SINR.labels)[found])
    traced.insert(1, "from_db", limits[found])
    traced.insert(2, "below_db", limits[found + 1])
    return traced.reset_index(drop=True)


def serving_polygons(best_server: Raster, cells: pd.DataFrame) -> gpd.GeoDataFrame:
    """Return a multipolygon for each cell that serves a pixel. `cells` is by `cell_index`."""
    traced = _trace(best_server.values, best_server)
    joined = cells.join(traced, how="inner").rename_axis("cell_index").reset_index()
    return gpd.GeoDataFrame(joined, crs=traced.crs)


def _trace(values: NDArray[np.int32], place: Raster) -> gpd.GeoDataFrame:
    """Return the pixels of each value from 0 upward as one shape, indexed by that value."""
    step = 1
    while _n_edges(values[::step, ::step]) > _MOST_EDGES:
        step += 1
    values, size_m = values[::step, ::step], place.transform.a * step
    transform = Affine(size_m, 0, place.transform.c, 0, -size_m, place.transform.f)
    rings, n_rings, owners = [], [], []
    for shape, value in shapes(values, values >= 0, transform=transform):
        rings += shape["coordinates"]
        n_rings.append(len(shape["coordinates"]))
        owners.append(int(value))
    # One call for all: building each polygon in Python would take longer than tracing it.
    xy = np.fromiter(chain.from_iterable(chain.from_iterable(rings)), float).reshape(-1, 2)
    offsets = np.cumsum([0, *map(len, rings)]), np.cumsum([0, *n_rings])
    parts = shapely.from_ragged_array(shapely.GeometryType.POLYGON, xy, offsets)
    found, group = np.unique(np.array(owners, int), return_inverse=True)
    order = np.argsort(group, kind="stable")
    whole = shapely.multipolygons(parts[order], indices=group[order]) if owners else parts
    columns = {"area_km2": shapely.area(whole) / 1e6, "pixel_m": size_m}
    return gpd.GeoDataFrame(columns, index=found, geometry=whole, crs=place.crs)


def _n_edges(values: NDArray[np.int32]) -> int:
    return sum(int(np.count_nonzero(np.diff(values, axis=axis))) for axis in (0, 1))
