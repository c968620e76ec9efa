"""Names weak spots after the project's own streets, districts and mountings."""

from collections.abc import Iterator
from contextlib import suppress

import geopandas as gpd

from geoplan.io.geometry.names import names_near, street_names
from geoplan.io.geometry.positions import read_layer
from geoplan.io.inputs import Inputs
from geoplan.io.tables.table import Table
from geoplan.model.errors import InputError
from geoplan.scene.scene import Scene


def named(spots: gpd.GeoDataFrame, scene: Scene) -> gpd.GeoDataFrame:
    """Give each spot the nearest street or landmark, and the district that it lies in."""
    if spots.empty:
        return spots
    layers = [shapes for _, shapes in scene.context]
    for mounts in scene.inputs.feasible or _feasible(scene):
        layers.append(mounts.frame[["geometry"]].assign(name=street_names(mounts.frame)))
    centres = gpd.GeoSeries.from_xy(spots["x"], spots["y"], crs=spots.crs)
    return spots.assign(name=names_near(centres, layers))


def _feasible(scene: Scene) -> Iterator[Table]:
    for source in scene.settings.candidates.feasible:
        # A question that builds nothing must not fail on these, nor take on their notes.
        with suppress(InputError):
            yield read_layer(source, "", Inputs(scene.inputs.folder), scene.crs)
