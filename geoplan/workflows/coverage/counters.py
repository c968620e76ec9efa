"""What coverage adds where there are counters: their demand in tiles, and their column."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import ndimage

from geoplan.io.traffic.demand import Spreader
from geoplan.model.arrays import Floats
from geoplan.model.grid import Pixels
from geoplan.model.units import percent
from geoplan.scene.scene import Scene


def as_fitted(spread: Spreader, coarse: Scene) -> Spreader:
    """Scale a prior on fine pixels as the counters scaled it on the overview's."""
    if (measured := coarse.measured) is None:
        return spread
    grid, inside = coarse.pixels.grid, coarse.pixels.inside
    # A fine pixel at the edge may lie in a coarse one whose centre is outside.
    nearest = ndimage.distance_transform_edt(~inside, return_distances=False, return_indices=True)
    users, prior = (
        coarse.pixels.unpack(values, outside=0)[tuple(nearest)].astype(float)
        for values in (measured.demand.users, measured.prior)
    )

    def scaled(part: shapely.Geometry, pixels: Pixels) -> Floats:
        at = grid.locate(*pixels.grid.centres_m(*np.indices(pixels.grid.shape)))
        even = np.full(pixels.grid.shape, (pixels.grid.size_m / grid.size_m) ** 2)
        share = np.divide(spread(part, pixels), prior[at], out=even, where=prior[at] > 0)
        return np.asarray(users[at] * share)

    return scaled


def with_counters(cells: gpd.GeoDataFrame, fitted: Scene, pixel_m: float) -> gpd.GeoDataFrame:
    """Add each cell's counter. If the fit was on coarser pixels, state it on the cells' own."""
    if (measured := fitted.measured) is None:
        return cells
    targets, ids = measured.targets, cells["cell_id"]
    values = ids.map(pd.Series(targets.values, measured.cell_ids.array))
    if pixel_m != fitted.pixels.grid.size_m and measured.is_as_measured:
        is_firm = ids.isin(measured.cell_ids[targets.is_firm])
        found = (cells["load"].clip(upper=1) if targets.is_load else cells["served_mbps"])[is_firm]
        error = float((found - values).abs().sum() / values[is_firm].sum())
        fitted.notes.figures["counters"] |= {"modelled": float(found.sum()), "error": error}
        fitted.notes.warn(
            f"The counters were fitted on pixels of {fitted.pixels.grid.size_m:g} m. On those of "
            f"{pixel_m:g} m, the cells are within {percent(error)} of them."
        )
    return cells.assign(**{"counter_load" if targets.is_load else "counter_mbps": values})
