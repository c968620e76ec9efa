"""The report's map.

Folium lays out the map, the images and the layer switch. It does not escape text, so features
travel as JSON instead, and map.js shows their attributes as plain text.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import folium
import geopandas as gpd
import numpy as np
import shapely
from folium.raster_layers import ImageOverlay
from xstatic.pkg import leaflet

from geoplan.compute.threads import parallel_map
from geoplan.io.export.plain import as_plain
from geoplan.io.geometry.antimeridian import unbroken
from geoplan.io.rasters.raster import Raster
from geoplan.model.scales import INK, Palette, Scale
from geoplan.report.overlay import overlay
from geoplan.report.readout import Reading, lattice, pack
from geoplan.report.streets import lettering, packed_lines, split_streets

#: Five decimals of a degree are about a metre.
_DEGREE_DECIMALS = 5
_SIMPLIFY_M = 2


@dataclass(frozen=True)
class RasterLayer:
    """A coloured raster. Those of one map share a grid."""

    name: str
    raster: Raster
    scale: Scale | Palette
    #: What a click reads, if not the raster's own value in the unit of its scale.
    reading: Reading | None = None
    #: What takes the raster's place in each year from the first.
    years: Sequence[Raster] = ()


@dataclass(frozen=True)
class VectorLayer:
    """Points or shapes. A click on a point lists its columns; `azimuths_deg` draws its sectors."""

    name: str
    frame: gpd.GeoDataFrame
    #: Leaflet path options.
    style: Mapping[str, Any]
    show: bool = True
    #: The year in which each point appears, and stands out.
    years: Sequence[int] = ()
    #: A letter or two in each point's marker, and the ground that each stands for.
    labels: Sequence[str] = ()
    outlines: gpd.GeoSeries | None = None
    #: Whether it is there to find one's way by: its lines are streets, and its `name` is lettered.
    is_context: bool = False


def render_map(
    area: gpd.GeoDataFrame, rasters: Sequence[RasterLayer], vectors: Sequence[VectorLayer]
) -> dict[str, Any]:
    """Return the parts of the map that report.html puts together."""
    web_map = folium.Map(tiles=None, prefer_canvas=True, zoom_snap=0.25)
    places = lattice(rasters[0].raster)
    near_lon = places["bounds"][0]
    west, south, east, north = shapely.total_bounds(unbroken(area.geometry, near_lon)).tolist()
    web_map.fit_bounds([[south, west], [north, east]], padding=(12, 12))
    images, overlays = [], parallel_map(lambda own: overlay(own.raster, own.scale), rasters)
    for n, (layer, image) in enumerate(zip(rasters, overlays, strict=True)):
        corners = [list(image.south_west), list(image.north_east)]
        shown = ImageOverlay(
            image.url, corners, name=layer.name, overlay=False, show=n == 0, pane="tilePane"
        )
        images.append(shown.add_to(web_map).get_name())

    outline = area_layer(area)
    drawn = [layer for layer in (outline, *vectors) if len(layer.frame)]
    groups = [
        folium.FeatureGroup(str(n), show=layer.show, control=layer is not outline)
        for n, layer in enumerate(drawn)
    ]
    for child in (*groups, folium.LayerControl(collapsed=False)):
        child.add_to(web_map)

    root, (script, style) = web_map.get_root(), leaflet_assets()
    root.render()
    return {
        "leaflet_js": script,
        "leaflet_css": style,
        "name": web_map.get_name(),
        "script": root.script.render(),
        "groups": [group.get_name() for group in groups],
        "features": [features(layer, near_lon) for layer in drawn],
        "rasters": rasters,
        "images": images,
        "yearly_images": [[overlay(r, own.scale).url for r in own.years] for own in rasters],
        "readings": {
            "lattice": places,
            "rasters": [packed for layer in rasters for packed in readings(layer)],
        },
        "has_sectors": any("azimuths_deg" in layer.frame for layer in drawn),
    }


def area_layer(area: gpd.GeoDataFrame) -> VectorLayer:
    return VectorLayer("Area", area, {"color": INK, "weight": 1.5, "fill": False})


def leaflet_assets() -> tuple[str, str]:
    """Return Leaflet's script and its style."""
    script, style = (
        Path(leaflet.BASE_DIR, f"leaflet.{e}").read_text("utf-8") for e in ("js", "css")
    )
    return script.split("//# sourceMapping")[0], style


def readings(layer: RasterLayer) -> list[dict[str, Any]]:
    unit = layer.scale.unit if isinstance(layer.scale, Scale) else ""
    if not layer.years:
        return [pack(layer.name, layer.reading or Reading(layer.raster, unit))]
    return [
        pack(layer.name, Reading(raster, unit)) | {"step": year}
        for year, raster in enumerate([layer.raster, *layer.years])
    ]


def features(layer: VectorLayer, near_lon: float) -> dict[str, Any]:
    shapes, attributes = layer.frame.geometry, layer.frame.drop(columns="geometry")
    places: dict[str, Any]
    if layer.is_context:
        streets, others = split_streets(layer.frame)
        places = {
            "shapes": _shapes(others.geometry, near_lon),
            "streets": packed_lines(streets.geometry, near_lon),
            "names": lettering(streets, others, near_lon),
        }
    elif (shapes.geom_type == "Point").all() and len(attributes.columns):
        degrees = shapely.get_coordinates(unbroken(shapes, near_lon)).round(_DEGREE_DECIMALS)
        places = {"points": degrees[:, ::-1].tolist(), "labels": list(layer.labels)}
        if layer.outlines is not None:
            places["outlines"] = _shapes(layer.outlines, near_lon)
    else:
        places = {"shapes": _shapes(shapes, near_lon)}
    if "points" not in places:
        attributes = attributes.iloc[:0]
    return {
        "name": layer.name,
        "style": dict(layer.style),
        "years": list(layer.years),
        "columns": list(attributes.columns),
        "rows": as_plain(attributes).astype("str").fillna("").to_numpy().tolist(),
        **places,
    }


def _shapes(shapes: gpd.GeoSeries, near_lon: float) -> list[Any]:
    degrees = unbroken(shapes.simplify(_SIMPLIFY_M), near_lon)
    degrees = shapely.transform(degrees, lambda xy: np.round(xy, _DEGREE_DECIMALS))
    return [json.loads(text) for text in shapely.to_geojson(degrees)]
