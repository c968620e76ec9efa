"""What `geoplan candidates` shows: the places, over today's network."""

from dataclasses import dataclass
from typing import Self

import geopandas as gpd

from geoplan.io.rasters.raster import Raster
from geoplan.scene.large.territory import Territory
from geoplan.scene.places import Places, find_places
from geoplan.scene.radio import todays_field
from geoplan.scene.scene import Scene


@dataclass(frozen=True)
class Setup:
    places: Places
    #: With today's figures.
    cells: gpd.GeoDataFrame
    rasters: dict[str, Raster]

    @classmethod
    def read(cls, scene: Scene) -> Self:
        places, territory = find_places(scene), Territory.whole(scene)
        today = territory.snapshot(todays_field(scene))
        return cls(places, territory.todays_cells(today), territory.maps({"": today}).rasters)
