"""The network of Coskun and Ayanoglu, section V: ten macros about a 5 km square."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from geoplan.studies import layouts

_SIDE_M = 5000
#: Puts the square's edges on multiples of 2.5 km, so that every grid of the sweep divides it.
_CORNER_M = (1000, 0)


def coskun_town(seed: int, *, n_squares: int = 1024) -> dict[str, Any]:
    """Return the scene's tables. Tables I and II are geoplan's default radio and equipment."""
    sites_m = layouts.spaced(np.random.default_rng(seed), 10, 2 * _SIDE_M, apart_m=2000)
    sectors_m = np.repeat(sites_m - _SIDE_M / 2 + _CORNER_M, 3, axis=0)
    sites = layouts.layer(
        sectors_m,
        site_id=np.repeat(list("ABCDEFGHIJ"), 3),
        azimuth_deg=[0, 120, 240] * 10,
        tier="macro",
        frequency_mhz=2000,
    )
    return {
        "seed": seed,
        "area": layouts.square(_SIDE_M, 100, corner_m=_CORNER_M) | {"margin_m": _SIDE_M},
        "sites": sites,
        "radio": {"shadowing": True, "max_spectral_efficiency": np.inf},
        "candidates": {"grid_m": _SIDE_M / np.sqrt(n_squares)},
    }


def cell_edges(sites: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the lines on which the two nearest sites are equally far."""
    masts = sites.union_all()
    edges = shapely.voronoi_polygons(masts, extend_to=masts.buffer(_SIDE_M), only_edges=True)
    return gpd.GeoDataFrame(geometry=shapely.get_parts(edges), crs=sites.crs)
