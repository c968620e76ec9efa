"""The map layers that several reports share."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import geopandas as gpd
import pandas as pd
import shapely

from geoplan.io.geometry.buildings import Footprints
from geoplan.io.geometry.context import Context
from geoplan.io.geometry.names import mount_names, names_near
from geoplan.io.rasters.raster import Raster
from geoplan.io.sites.cell_table import COLUMNS
from geoplan.model import scales
from geoplan.report.webmap import RasterLayer, VectorLayer

#: More candidates than this would slow the map; they are all in candidates.geojson.
_MOST_CANDIDATES = 20_000
_MOST_BUILDINGS = 20_000
#: More no-build areas than this would hide the raster, so they start switched off.
_MOST_ZONES_SHOWN = 1000
_CONTEXT_COLOURS = ("#39424f", "#aa4499", "#117733", "#882255")


def marker(colour: str, radius: float, *, rim: str = "#fff") -> dict[str, object]:
    return {"radius": radius, "color": rim, "weight": 1.2, "fillColor": colour, "fillOpacity": 1}


def ring(colour: str, radius: float) -> dict[str, object]:
    """Return the style of a hollow marker, which leaves the raster under it in view."""
    return {"radius": radius, "color": colour, "weight": 2, "fillOpacity": 0}


def azimuths_deg(cells: pd.DataFrame, site_columns: list[str]) -> pd.Series:
    """Return, for each cell, the directions of its site's sectors, as in "0, 120, 240"."""
    own = cells["azimuth_deg"].astype(float).mask(cells["antenna"] == "omni").round() % 360
    sites = own.groupby([cells[name] for name in site_columns]).ngroup()
    facing: defaultdict[int, set[float]] = defaultdict(set)
    for site, azimuth in zip(sites[own.notna()], own.dropna(), strict=True):
        facing[site].add(azimuth)
    texts = (", ".join(f"{azimuth:.0f}" for azimuth in sorted(facing[site])) for site in sites)
    return pd.Series(list(texts), cells.index, "str")


def whereabouts(sites: gpd.GeoDataFrame, context: Sequence[Context]) -> pd.Series:
    """Return each new site's mounting or street or, failing those, what it is near."""
    own = mount_names(sites.drop(columns=COLUMNS, errors="ignore"))
    near = names_near(sites.geometry, [shapes for _, shapes in context])
    return own.where((own != "") | (near == ""), "near " + near)


def demand_layer(users: Raster) -> RasterLayer:
    per_km2 = users.values * (1e6 / users.transform.a**2)
    return RasterLayer("Demand", replace(users, values=per_km2), scales.USER_DENSITY)


def existing_layers(cells: gpd.GeoDataFrame) -> list[VectorLayer]:
    """Return the sites in or serving the area by tier, and the rest of the margin hidden."""
    cells = cells.assign(azimuths_deg=azimuths_deg(cells, ["site_id", "tier"]))
    sites = cells.groupby(["site_id", "tier"], sort=False, as_index=False).agg(
        cells=("cell_id", "size"),
        azimuths_deg=("azimuths_deg", "first"),
        height_m=("height_m", "max"),
        eirp_dbm=("eirp_dbm", "max"),
        users=("users", "sum"),
        highest_load=("load", "max"),
        counted=("counted", "any"),
        geometry=("geometry", "first"),
    )
    sites = gpd.GeoDataFrame(sites.round(2), crs=cells.crs)
    counted, is_macro = sites.pop("counted"), sites["tier"] == "macro"
    small = marker("#fff", 3, rim=scales.INK)
    return [
        VectorLayer("Distant sites", sites[~counted], marker(scales.GREY, 3), show=False),
        VectorLayer("Existing macro sites", sites[counted & is_macro], marker(scales.INK, 4.5)),
        VectorLayer("Existing small cells", sites[counted & ~is_macro], small),
    ]


def context_layers(context: Sequence[Context]) -> list[VectorLayer]:
    """Return the layers of report.context: lines as streets, and other shapes as outlines."""
    style = {"weight": 1, "opacity": 0.8, "fill": False}
    return [
        VectorLayer(name, shapes, style | {"color": colour}, is_context=True)
        for (name, shapes), colour in zip(context, cycle(_CONTEXT_COLOURS))
    ]


def building_layers(found: Footprints | None, area: shapely.Geometry) -> list[VectorLayer]:
    """Return the outlines of the area's buildings, if there are any and not too many."""
    if found is None:
        return []
    frame = found.table.frame[["geometry"]].assign(height_m=found.height_m.round(1))
    frame = frame[frame.intersects(area)]
    style = {"color": scales.INK, "weight": 0.5, "opacity": 0.7, "fillOpacity": 0}
    return [VectorLayer("Buildings", frame, style)] if len(frame) <= _MOST_BUILDINGS else []


def place_layers(
    candidates: gpd.GeoDataFrame, excluded: gpd.GeoDataFrame, *, show: bool
) -> list[VectorLayer]:
    """Return the exclusions and, if there are not too many, the candidates.

    `show` is for a report about them; in others they must not hide the raster.
    """
    style = {
        "color": "#4a5360",
        "weight": 0.8,
        "fillColor": "#fff",
        "fillOpacity": 0.45 if show else 0.15,
    }
    layers = [
        VectorLayer("No-build areas", excluded, style, show or len(excluded) <= _MOST_ZONES_SHOWN)
    ]
    if len(candidates) <= _MOST_CANDIDATES:
        dots = marker(scales.VERMILLION, 2) | {"stroke": False}
        layers.append(
            VectorLayer("Candidates", candidates[["candidate_id", "geometry"]], dots, show)
        )
    return layers
