"""The report of `geoplan candidates`."""

from collections.abc import Mapping

import geopandas as gpd

from geoplan.io.rasters.raster import Raster
from geoplan.model import scales
from geoplan.report.layers import demand_layer, existing_layers, place_layers
from geoplan.report.page import Figure, Page
from geoplan.report.servers import server_layer
from geoplan.report.webmap import RasterLayer


def candidates_page(
    candidates: gpd.GeoDataFrame,
    excluded: gpd.GeoDataFrame,
    cells: gpd.GeoDataFrame,
    rasters: Mapping[str, Raster],
) -> Page:
    n_sites = cells["site_id"][cells["in_area"]].nunique()
    return Page(
        title="Candidate locations",
        figures=[
            Figure("Candidates", f"{len(candidates):,}"),
            Figure("No-build areas", f"{len(excluded):,}"),
            Figure("Existing sites in the area", f"{n_sites:,}"),
        ],
        rasters=[
            demand_layer(rasters["users"]),
            RasterLayer("SINR", rasters["sinr_db"], scales.SINR),
            server_layer(rasters["best_server"], cells),
        ],
        vectors=[*place_layers(candidates, excluded, show=True), *existing_layers(cells)],
    )
