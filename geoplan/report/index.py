"""The demo's front page: a card for each answer, with a small map, that leads to its report."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.figure import Figure
from PIL import ImageColor
from rasterio.transform import array_bounds

from geoplan.io.rasters.raster import Raster
from geoplan.model.scales import INK, Scale
from geoplan.report.templating import fill

_SIZE_INCHES, _DPI = (3.6, 2.7), 160


@dataclass(frozen=True)
class Dots:
    """Places to mark on a card's map."""

    name: str
    places: gpd.GeoDataFrame
    colour: str
    diameter_pt: float = 5


@dataclass(frozen=True)
class Card:
    """One answer. Its files are in the folder that is named after its command."""

    command: str
    question: str
    headline: str
    raster: Raster
    scale: Scale
    dots: Sequence[Dots]


def render_index(cards: Sequence[Card], area: gpd.GeoDataFrame, *, generator: str) -> str:
    """Return the page as HTML that needs no network."""
    return fill(
        "index.html", cards=[(card, _thumbnail(card, area)) for card in cards], generator=generator
    )


def _thumbnail(card: Card, area: gpd.GeoDataFrame) -> str:
    """Return a card's map as a data URL."""
    values = card.raster.values
    palette = np.array([ImageColor.getcolor(c, "RGBA") for c in card.scale.colours], np.uint8)
    image = palette[np.digitize(values, card.scale.edges)]
    image[np.isnan(values)] = 0
    west, south, east, north = array_bounds(*values.shape, card.raster.transform)

    figure = Figure(figsize=_SIZE_INCHES)
    axes = figure.add_axes((0.02, 0.02, 0.96, 0.96))
    axes.set_axis_off()
    axes.imshow(image, extent=(west, east, south, north), interpolation="nearest")
    axes.set_autoscale_on(False)  # sites in the margin must not widen the view
    for ring in shapely.get_parts(area.boundary.to_numpy()):
        axes.plot(*shapely.get_coordinates(ring).T, color=INK, linewidth=0.7, clip_on=False)
    for dots in card.dots:
        x_m, y_m = dots.places.get_coordinates().to_numpy().T
        size = dots.diameter_pt
        axes.scatter(
            x_m, y_m, size**2, dots.colour, edgecolors="#fff", linewidths=size / 8, zorder=3
        )
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=_DPI, transparent=True)
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
