"""The one evaluation: a network's figures, its cells', its coverage and its rasters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.rasters.raster import Raster
from geoplan.model.arrays import Bools, Floats
from geoplan.model.choices import ObjectiveName
from geoplan.model.demand import Demand
from geoplan.model.errors import InputError
from geoplan.model.units import percent
from geoplan.radio.field import SignalField
from geoplan.radio.metrics import CellFigures, NetworkFigures, cell_figures, measure
from geoplan.radio.survey import Survey, Thresholds
from geoplan.scene.radio import counted_cells, serving_cells
from geoplan.scene.rasters import field_rasters
from geoplan.scene.scene import Scene

_PLACES = ("outdoors", "indoors")
#: Up to this share of demand may be lost before `auto` plans for traffic.
_MOST_LOST = 0.01


@dataclass(frozen=True)
class Snapshot:
    """A network as it stands: its figures, each cell's, its users', and its rasters by name."""

    network: NetworkFigures
    cells: CellFigures
    survey: Survey
    thresholds: pd.DataFrame
    rasters: dict[str, Raster]
    #: By slot: whose power counts, and who serves a pixel.
    counted: Bools
    serving: Bools
    #: Coarser rasters to draw from, where the real ones are too large to hold.
    overview: dict[str, Raster] | None = None


def snapshot(
    scene: Scene, field: SignalField, counted: Bools | None, demand: Demand | None = None
) -> Snapshot:
    """Evaluate a field that is at its loads under a demand: by default, the project's.

    `counted` marks the slots whose power counts. For today's network, None finds them.
    """
    pixels, serving = scene.pixels, serving_cells(field, scene.pixels)
    counted = counted_cells(scene, serving) if counted is None else counted
    network, cells, survey = measure(
        field, demand or scene.demand, pixels, counted, thresholds_of(scene)
    )
    rasters = field_rasters(field, cells, pixels, scene.crs)
    reads_rasters = scene.settings.radio.reads_rasters
    if reads_rasters and np.isnan(rasters["sinr_db"].values[pixels.inside]).any():
        scene.notes.warn(
            "The rasters give no signal in part of the area. Its users count as unserved, and its "
            "pixels are nodata."
        )
    thresholds = threshold_table(scene, field, survey)
    return Snapshot(network, cells, survey, thresholds, rasters, counted, serving)


def thresholds_of(scene: Scene) -> Thresholds:
    return Thresholds(scene.settings.coverage.rsrp_dbm, scene.settings.coverage.throughput_mbps)


def threshold_table(scene: Scene, field: SignalField, survey: Survey) -> pd.DataFrame:
    """Return the shares of the area and of its users that reach each threshold.

    Each is as if all were outdoors, or all indoors. A row with no carrier is for all together.
    """
    levels = [(k, level) for k, levels in vars(thresholds_of(scene)).items() for level in levels]
    spectrum = field.spectrum
    on = np.unique(spectrum.carrier[spectrum.channel[field.cell_at]])
    carriers = {-1: np.nan} | {n: spectrum.frequency_mhz[n] for n in on.tolist()}
    shares = (
        np.minimum(survey.above / np.array([survey.n_pixels, survey.users]), 1) if levels else []
    )
    rows = [
        (name, float(level), place, mhz, *of_place[at, n].tolist())
        for n, mhz in carriers.items()
        for at, (name, level) in enumerate(levels)
        for place, of_place in zip(_PLACES, shares, strict=False)
    ]
    columns = ["measure", "threshold", "place", "carrier_mhz", "area_share", "user_share"]
    return pd.DataFrame(rows, columns=columns)


def carrier_table(cells: pd.DataFrame) -> pd.DataFrame:
    """Return what each carrier's counted cells carry and draw, from a table with their figures."""
    cells = cells[cells["counted"]].assign(is_overloaded=cells["load"] > 1)
    carriers = cells.groupby("frequency_mhz").agg(
        technology=("technology", lambda names: ", ".join(sorted(set(names) - {""}))),
        cells=("cell_id", "size"),
        users=("users", "sum"),
        served_mbps=("served_mbps", "sum"),
        median_load=("load", "median"),
        overloaded_cells=("is_overloaded", "sum"),
        drawn_w=("drawn_w", "sum"),
    )
    return pd.DataFrame(carriers).rename_axis("carrier_mhz").reset_index()


def with_figures(
    cells: gpd.GeoDataFrame, figures: CellFigures, *, first_slot: int = 0, suffix: str = ""
) -> gpd.GeoDataFrame:
    """Add each cell's users, load, traffic and power, and its value in best_server.tif."""
    slots = first_slot + np.arange(len(cells))
    columns = {name + suffix: values[slots] for name, values in vars(figures).items()}
    return cells.assign(cell_index=slots, **columns)


def chosen_objective(
    scene: Scene,
    name: Literal["auto", ObjectiveName],
    table: str,
    fields: Sequence[SignalField],
    demands: Sequence[Demand],
    weights: Floats,
) -> ObjectiveName:
    """Return the objective that a table names or, for "auto", the one that suits the network."""
    if name == "coverage" and scene.settings.radio.min_rsrp_dbm is None:
        raise InputError(
            f'{table}.objective: "coverage" needs a threshold of service. Set radio.min_rsrp_dbm, '
            "or put format = 2 at the top of the project file."
        )
    if name != "auto":
        return name
    served_mbps = [
        cell_figures(
            field, field.sums(demand.users[None])[:, 0], demand.rate_mbps
        ).served_mbps.sum()
        for field, demand in zip(fields, demands, strict=True)
    ]
    asked_mbps = [demand.rate_mbps * demand.users.sum(dtype=float) for demand in demands]
    lost = max(1 - (weights @ served_mbps) / (weights @ asked_mbps), 0)
    chosen: ObjectiveName = "served-traffic" if lost > _MOST_LOST else "user-rate"
    scene.notes.assume(
        f'The objective is "{chosen}", since {percent(lost)} of demand is lost today '
        f"({table}.objective)."
    )
    return chosen


def plan_thresholds(before: Snapshot, after: Snapshot) -> pd.DataFrame:
    both = [before.thresholds.assign(when="before"), after.thresholds.assign(when="after")]
    return pd.concat(both, ignore_index=True)
