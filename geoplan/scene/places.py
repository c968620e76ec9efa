"""Where a project allows new sites, with the attributes of what they would stand on."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoplan.io.geometry.positions import read_layer
from geoplan.io.project.sources import Zone
from geoplan.io.sites.cell_table import COLUMNS
from geoplan.io.tables.table import Table, plain_name
from geoplan.model.arrays import Floats, Geometries, Ints
from geoplan.model.errors import InputError
from geoplan.model.grid import Grid
from geoplan.planning.candidates import select_candidates
from geoplan.planning.deployment.problem import SAME_PLACE_M
from geoplan.scene.buildings import ANY_HEIGHT_M, mount_layers
from geoplan.scene.scene import Scene

MOST_SQUARES = 5_000_000

#: Output columns, which a mounting feature's own must not replace.
_RESERVED = {
    plain_name(name)
    for name in (
        *COLUMNS,
        *("candidate_id", "rank", "equipment", "gain", "cost", "forced", "cell_index"),
        *("users", "load", "capacity_mbps", "served_mbps", "drawn_w"),
        *("lon", "lat", "x", "y", "fid", "geom", "geometry"),
    )
}


@dataclass(frozen=True)
class Places:
    """The candidates, each with its `candidate_id`, and the zones that they avoid."""

    candidates: gpd.GeoDataFrame
    excluded: gpd.GeoDataFrame
    #: The feasible layers, and each candidate's row in them when they are laid end to end.
    layers: list[Table]
    feature: Ints
    #: The least and the greatest height of an antenna at each candidate.
    heights_m: Floats


def find_places(scene: Scene, forbidden: Sequence[Zone] = ()) -> Places:
    """Choose one candidate in each grid square, outside the exclusions and forbidden places."""
    settings = scene.settings.candidates
    _refuse_if_fine(Grid.covering(scene.area.bounds, settings.grid_m))
    layers = [
        read_layer(source, f"candidates.feasible[{n}]", scene.inputs, scene.crs)
        for n, source in enumerate(settings.feasible, start=1)
    ]
    scene.inputs.feasible = list(layers)
    heights_m = [np.tile(ANY_HEIGHT_M, (len(layer.frame), 1)) for layer in layers]
    for layer, range_m in mount_layers(scene):
        layers.append(layer)
        heights_m.append(range_m)
    if layers:
        features = _joined([layer.frame for layer in layers])
    else:
        features, heights_m = scene.outline, [np.array([ANY_HEIGHT_M])]
        scene.notes.assume("A new site can stand anywhere (candidates.feasible).")
    excluded = _zones(scene, settings.exclude, "candidates.exclude", least_buffer_m=0)
    # A forbidden site is usually a copied point, perhaps by way of another datum.
    barred = _zones(scene, forbidden, "deploy.forbidden", least_buffer_m=2.5)

    shapes = features.geometry.to_numpy()
    avoided = np.concatenate([excluded, barred])
    found = select_candidates(scene.area, shapes, avoided, grid_m=settings.grid_m)
    if not len(found.x_m):
        n_inside = shapely.intersects(scene.area, shapes).sum()
        raise InputError(
            f"candidates: there is no feasible location. Of {len(shapes):,} feasible features, "
            + (
                f"the {n_inside:,} in the area are all excluded. Check candidates.exclude"
                + (" and deploy.forbidden." if forbidden else ".")
                if n_inside
                else "none is in the area. Check the crs and where of candidates.feasible."
            )
        )
    candidates = mounts(features.iloc[found.feature]).set_geometry(
        gpd.points_from_xy(found.x_m, found.y_m), crs=scene.crs
    )
    squares = zip(found.square_east.tolist(), found.square_north.tolist(), strict=True)
    candidates.insert(0, "candidate_id", [f"E{east}N{north}" for east, north in squares])
    zones = gpd.GeoDataFrame(geometry=excluded, crs=scene.crs)
    return Places(
        candidates, zones, layers, found.feature, np.concatenate(heights_m)[found.feature]
    )


def clear_of_existing(scene: Scene, candidates: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    distance_m = max(scene.settings.deploy.min_distance_to_existing_m, SAME_PLACE_M)
    near, _ = shapely.STRtree(scene.cells.geometry).query(
        candidates.geometry, "dwithin", distance_m
    )
    clear = candidates.drop(index=np.unique(near))
    if clear.empty:
        raise InputError(
            f"deploy.min_distance_to_existing_m: every candidate is within {distance_m:g} m of an "
            "existing site. Lower it, or offer more feasible locations."
        )
    return clear


def mounts(features: gpd.GeoDataFrame, also_taken: Sequence[str] = ()) -> gpd.GeoDataFrame:
    """Return features with `mount_` before each attribute whose name is taken."""
    taken, names = _RESERVED | set(map(plain_name, also_taken)), {}
    for name in features.columns.drop("geometry"):
        names[name] = name
        while plain_name(names[name]) in taken:
            names[name] = f"mount_{names[name]}"
        taken.add(plain_name(names[name]))
    return features.rename(columns=names).reset_index(drop=True)


def _joined(frames: list[gpd.GeoDataFrame]) -> gpd.GeoDataFrame:
    """Lay layers end to end. Whole numbers stay whole where another layer lacks their column."""
    shared = set.intersection(*(set(frame.columns) for frame in frames))
    whole = (set(frame.select_dtypes("signedinteger").columns) - shared for frame in frames)
    typed = [
        f.astype(dict.fromkeys(names, "Int64")) for f, names in zip(frames, whole, strict=True)
    ]
    return pd.concat(typed, ignore_index=True)


def _zones(scene: Scene, zones: Sequence[Zone], key: str, *, least_buffer_m: float) -> Geometries:
    """Return the zones' shapes that reach the area. Points and lines get at least a buffer."""
    found = [np.empty(0, object)]
    for n, zone in enumerate(zones, start=1):
        shapes = read_layer(zone, f"{key}[{n}]", scene.inputs, scene.crs).frame.geometry.to_numpy()
        is_polygon = shapely.get_dimensions(shapes) == 2
        buffer_m = np.where(is_polygon, zone.buffer_m, zone.buffer_m or least_buffer_m)
        if (~is_polygon & (buffer_m == 0)).any():
            scene.notes.warn(
                f"{key}[{n}] has points or lines, which exclude no area. Set buffer_m."
            )
        shapes = np.where(buffer_m > 0, shapely.buffer(shapes, buffer_m), shapes)
        found.append(shapes[shapely.intersects(scene.area, shapes)])
        if not len(found[-1]):
            scene.notes.warn(f"Nothing in {key}[{n}] touches the area. Check its crs.")
    return np.concatenate(found)


def _refuse_if_fine(grid: Grid) -> None:
    if grid.n_rows * grid.n_cols > MOST_SQUARES:
        raise InputError(
            f"candidates.grid_m: {grid.n_cols:,} x {grid.n_rows:,} squares of {grid.size_m:g} m "
            f"are too many (the limit is {MOST_SQUARES:,}). Raise it, or plan a smaller area."
        )
