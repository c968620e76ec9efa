"""The column that coverage adds where there are counters."""

import geopandas as gpd
import pandas as pd

from geoplan.model.units import percent
from geoplan.scene.scene import Scene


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
