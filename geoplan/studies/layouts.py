"""Random layouts, as the tables of a project."""

from typing import Any

import geopandas as gpd
import numpy as np

from geoplan.io.geometry.crs import NATIONAL_GRID
from geoplan.io.project.file import load_project
from geoplan.model.arrays import Bools, Floats
from geoplan.scene.scene import Scene

#: On the National Grid's central meridian, where its north is true; a multiple of every pixel.
ORIGIN_M = np.array([399_000.0, 300_000.0])


def spaced(rng: np.random.Generator, n: int, side_m: float, apart_m: float = 0) -> Floats:
    """Return n random positions in a square, no two nearer than a distance."""
    found: list[Floats] = []
    while len(found) < n:
        place = rng.uniform(0, side_m, 2)
        if all(np.hypot(*(place - other)) >= apart_m for other in found):
            found.append(place)
    return np.array(found)


def is_within(places_m: Floats, side_m: float) -> Bools:
    """Return which positions are in the square whose south-west corner is the origin."""
    return np.asarray(((places_m >= 0) & (places_m <= side_m)).all(axis=1))


def lattice(along_m: Floats) -> Floats:
    """Return every position whose two coordinates are among these."""
    return np.stack(np.meshgrid(along_m, along_m), axis=-1).reshape(-1, 2)


def layer(places_m: Floats, **columns: Any) -> gpd.GeoDataFrame:
    """Return positions, measured from the south-west corner, as points."""
    points = gpd.points_from_xy(*(places_m + ORIGIN_M).T, crs=NATIONAL_GRID)
    return gpd.GeoDataFrame(geometry=points).assign(**columns)


def square(
    side_m: float, pixel_m: float, *, corner_m: tuple[float, float] = (0, 0)
) -> dict[str, Any]:
    """Return the [area] of a square, given its south-west corner."""
    low_m = ORIGIN_M + corner_m
    return {"bounds": [*low_m.tolist(), *(low_m + side_m).tolist()], "pixel_m": pixel_m}


def scene_of(**tables: Any) -> Scene:
    return Scene.read(load_project(None, {"crs": NATIONAL_GRID, **tables}))
