"""The whole network after a plan, as a cell table that gives the plan's figures again."""

from pathlib import Path

import geopandas as gpd
import pandas as pd

from geoplan.io.export.publish_files import path_from
from geoplan.io.export.vector import with_positions
from geoplan.io.sites.cell_table import COLUMNS, PLAN_FLAGS, mark_assumed
from geoplan.model.arrays import Bools
from geoplan.radio.field import SignalField
from geoplan.scene.scene import Scene


def network_table(
    scene: Scene,
    existing: gpd.GeoDataFrame,
    new: gpd.GeoDataFrame,
    field: SignalField,
    serving: Bools,
) -> gpd.GeoDataFrame:
    """Return the existing cells, which say if they are `counted`, and then the new ones.

    `field` has them on in that order, and `serving` marks those that serve a pixel.
    """
    is_idle = existing["in_area"] & existing["min_activity"].isna()
    existing = existing.assign(always_counted=existing["counted"] & ~existing["in_area"])
    # A distant cell that comes to serve a pixel must not add its whole draw to the plan's.
    existing = existing.assign(never_counted=serving[: len(existing)] & ~existing["counted"])
    existing = existing.assign(planned_cell=existing.get("planned_cell", False))
    new = new.assign(
        always_counted=~new.intersects(scene.area), never_counted=False, planned_cell=True
    )
    if field.is_coupled:
        existing = mark_assumed(existing, "min_activity", is_idle)
    if scene.settings.radio.reads_rasters:
        new = mark_assumed(new, "path_loss", True)
    columns = [*COLUMNS, *PLAN_FLAGS, "geometry"]
    cells = pd.concat([part[columns] for part in (existing, new) if len(part)], ignore_index=True)
    return cells.assign(min_activity=field.loading.floor) if field.is_coupled else cells


def as_written(scene: Scene, cells: gpd.GeoDataFrame, folder: Path) -> pd.DataFrame:
    """Return a network as its file in a folder holds it: pattern files are found from there."""
    paths = {name: path_from(folder, file) for name, file in scene.inputs.antenna_files.items()}
    return with_positions(cells.assign(antenna=cells["antenna"].replace(paths)))
