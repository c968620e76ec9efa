"""The report of `geoplan calibrate`."""

import math
from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.rasters.raster import Raster, grid_transform
from geoplan.model import scales
from geoplan.model.grid import Grid
from geoplan.report.charts import Chart, drawing
from geoplan.report.layers import azimuths_deg, marker
from geoplan.report.page import Figure, Listing, Page
from geoplan.report.webmap import RasterLayer, VectorLayer

_RESIDUAL = scales.Scale(
    "Measured less predicted loss, dB", [-15, -9, -3, 3, 9, 15], "coolwarm", (0, 1)
)
_SQUARES_ACROSS = 80
_MOST_DOTS = 20_000


def calibration_page(
    figures: Mapping[str, Any], rows: gpd.GeoDataFrame, cells: gpd.GeoDataFrame
) -> Page:
    measured, error_db = cells[cells["measurements"] > 0], rows["measured_db"] - rows["before_db"]
    terms = ["at_1_km_db", "per_decade_db", "rmse_before_db", "rmse_held_out_db"]
    masts = measured.assign(azimuths_deg=azimuths_deg(measured, ["site_id"])).dissolve(
        "site_id", {"cell_id": ", ".join, "azimuths_deg": "first"}, as_index=False
    )
    masts = masts.set_geometry(masts.representative_point())
    return Page(
        title="Calibration",
        figures=[
            Figure(label, f"{figures[f'rmse_{name}_db']:.1f} dB", note)
            for label, name, note in (
                ("Uncalibrated error", "before", f"RMS; mean {figures['bias_before_db']:+.1f} dB"),
                ("Held-out error", "held_out", f"RMS, over {figures['n_blocks']:,} blocks"),
                ("Without the surface", "no_surface", "expect this away from the route"),
                ("With shared terms alone", "shared", "all that a new cell gets"),
            )
        ],
        rasters=[
            RasterLayer("Held-out residual", _mapped(rows, rows["residual_db"]), _RESIDUAL),
            RasterLayer("Uncalibrated residual", _mapped(rows, error_db), _RESIDUAL),
        ],
        vectors=[VectorLayer("Measured sites", masts, marker(scales.INK, 5))],
        charts=[
            _scatter("Uncalibrated", rows, "before_db", scales.GREY),
            _scatter("Calibrated, on held-out blocks", rows, "held_out_db", scales.BLUE),
        ],
        listings=[
            Listing(
                "Measured cells",
                ("Cell", "Rows", "At 1 km, dB", "Per decade, dB", "Before, dB", "Held out, dB"),
                [
                    (name, f"{n:,}", *(f"{value:.1f}" for value in values))
                    for name, n, *values in measured[["cell_id", "measurements", *terms]].to_numpy()
                ],
                caption="The loss that is added to each cell, and its RMS errors. To plan with it, "
                f"name {figures['model_file']} in radio.calibration.",
                sites=measured["site_id"].tolist(),
            )
        ],
    )


def _mapped(rows: gpd.GeoDataFrame, error_db: pd.Series) -> Raster:
    """Return the mean error in squares that are large enough to see."""
    west, south, east, north = rows.total_bounds.tolist()
    size_m = math.ceil(max(east - west, north - south, 1) / _SQUARES_ACROSS)
    grid = Grid.covering((west - 1, south - 1, east + 1, north + 1), size_m)
    square = np.ravel_multi_index(grid.locate(*rows.get_coordinates().to_numpy().T), grid.shape)
    means_db, values = error_db.groupby(square).mean(), np.full(grid.shape, np.nan, np.float32)
    values.flat[means_db.index.to_numpy()] = means_db.to_numpy()
    return Raster(values, grid_transform(grid), rows.crs, np.nan, "dB", "Mean residual")


def _scatter(title: str, rows: gpd.GeoDataFrame, column: str, colour: str) -> Chart:
    chart, dots = Chart(title), rows.iloc[:: len(rows) // _MOST_DOTS + 1]
    losses_db = rows[["measured_db", "before_db", "held_out_db"]].to_numpy()
    span_db = losses_db.min() - 2, losses_db.max() + 2
    with drawing(chart, "Predicted loss, dB", "Measured loss, dB") as axes:
        alpha = float(np.clip(2000 / len(dots), 0.1, 0.8))
        style: Any = {"s": 5, "color": colour, "alpha": alpha, "linewidths": 0, "rasterized": True}
        axes.scatter(dots[column], dots["measured_db"], **style)
        axes.plot(span_db, span_db, color=scales.INK, linewidth=1)
        axes.set(xlim=span_db, ylim=span_db)
        axes.figure.set_dpi(200)
    return chart
