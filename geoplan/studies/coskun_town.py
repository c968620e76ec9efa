"""The network of Coskun and Ayanoglu, section V: ten macros about a 5 km square."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from geoplan.model.arrays import Floats
from geoplan.studies import layouts

_SIDE_M = 5000
#: Puts the square's edges on multiples of 2.5 km, so that every grid of the sweep divides it.
_CORNER_M = (1000, 0)
#: So low that no user attaches to the cell, which still interferes.
_BARRED_DB = -100


def coskun_town(seed: int, *, n_squares: int = 1024, n_places: int | None = None) -> dict[str, Any]:
    """Return the scene's tables. Tables I and II are geoplan's default radio and equipment.

    Users attach only to cells in the square. A micro may stand anywhere, or at some random places.
    """
    sectors_m = np.repeat(_macros_m(seed), 3, axis=0)
    sites = layouts.layer(
        sectors_m + _CORNER_M,
        site_id=np.repeat(list("ABCDEFGHIJ"), 3),
        azimuth_deg=[0, 120, 240] * 10,
        tier="macro",
        frequency_mhz=2000,
        bias_db=np.where(layouts.is_within(sectors_m, _SIDE_M), 0, _BARRED_DB),
    )
    candidates: dict[str, Any] = {"grid_m": _SIDE_M / np.sqrt(n_squares)}
    if n_places:
        places_m = layouts.spaced(np.random.default_rng([seed, 1]), n_places, _SIDE_M)
        candidates["feasible"] = [{"file": layouts.layer(places_m + _CORNER_M)}]
    return {
        "seed": seed,
        "area": layouts.square(_SIDE_M, 100, corner_m=_CORNER_M) | {"margin_m": _SIDE_M},
        "sites": sites,
        "radio": {"shadowing": True, "max_spectral_efficiency": np.inf},
        "candidates": candidates,
    }


def cell_edges(tables: dict[str, Any], n_places: int | None = None) -> gpd.GeoDataFrame:
    """Return the square's lines where the two nearest sites are equally far, or places on them."""
    masts, area = tables["sites"].union_all(), shapely.box(*tables["area"]["bounds"])
    edges = shapely.voronoi_polygons(masts, extend_to=masts.buffer(_SIDE_M), only_edges=True) & area
    shapes = shapely.get_parts(edges)
    if n_places:
        along = np.random.default_rng([tables["seed"], 2]).random(n_places)
        shapes = shapely.line_interpolate_point(edges, along, normalized=True)
    return gpd.GeoDataFrame(geometry=shapes, crs=tables["sites"].crs)


def _macros_m(seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    while True:
        sites_m = layouts.spaced(rng, 10, 2 * _SIDE_M, apart_m=2000) - _SIDE_M / 2
        if layouts.is_within(sites_m, _SIDE_M).any():
            return sites_m
