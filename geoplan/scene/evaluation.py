"""Sets the radio engine up from a project, and reads layers and figures off a field."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from geoplan.io.rasters.raster import Raster, raster_of
from geoplan.io.sites.cell_arrays import to_arrays
from geoplan.model.arrays import Bools
from geoplan.model.cells import Cells
from geoplan.model.demand import Demand
from geoplan.model.grid import Pixels
from geoplan.radio.field import SignalField
from geoplan.radio.metrics import CellFigures, NetworkFigures, measure
from geoplan.radio.model import Receiver
from geoplan.scene.cell_loss import unreached, without_unreached
from geoplan.scene.links import links_of
from geoplan.scene.radio_notes import note_radio
from geoplan.scene.scene import Scene


@dataclass(frozen=True)
class Snapshot:
    """A network as it stands: its figures, each cell's, and its rasters by file name."""

    network: NetworkFigures
    cells: CellFigures
    rasters: dict[str, Raster]


@dataclass(frozen=True)
class Today:
    """The existing network: its figures, its cell table with each cell's, and its rasters."""

    network: NetworkFigures
    cells: gpd.GeoDataFrame
    rasters: dict[str, Raster]


def evaluate_today(scene: Scene, field: SignalField) -> Today:
    counted = counted_cells(scene, field)
    found = snapshot(scene, field, float(scene.cells["max_power_w"][counted].sum()))
    cells = with_figures(scene.cells.assign(counted=counted), found.cells)
    return Today(found.network, cells, found.rasters | {"users": users_raster(scene, scene.demand)})


def todays_field(scene: Scene, proposed: Cells | None = None) -> SignalField:
    """Return the existing cells' field. Proposed cells follow them in its links, switched off."""
    cells = to_arrays(scene.cells)
    links = links_of(scene, cells if proposed is None else cells.followed_by(proposed))
    field = SignalField(links, scene.pixels.points, receiver_of(scene), np.arange(len(cells)))
    note_radio(scene, field)
    return field


def receiver_of(scene: Scene) -> Receiver:
    return Receiver(
        scene.settings.radio.noise_figure_db, scene.settings.radio.max_spectral_efficiency
    )


def counted_cells(scene: Scene, today: SignalField) -> Bools:
    """Return which existing cells' power is the area's: those in it, and those that serve it."""
    counted = np.array(scene.cells["in_area"])
    counted[today.service.slot[scene.pixels.pack(scene.pixels.inside)]] = True
    return counted


def snapshot(
    scene: Scene, field: SignalField, power_w: float, demand: Demand | None = None
) -> Snapshot:
    """Evaluate a field under a demand: by default, the project's."""
    demand = demand or scene.demand
    network, cells = measure(field, demand, power_w=power_w, area_m2=scene.pixels.area_m2)
    rasters = field_rasters(field, scene.pixels, scene.crs)
    if (silent := unreached(scene, field)) is not None:
        network, cells = without_unreached(scene, field, demand, network, silent)
        is_silent = scene.pixels.unpack(silent, outside=True)
        for name in ("path_loss_db", "rx_power_dbm", "sinr_db", "best_server"):
            rasters[name].values[is_silent] = rasters[name].nodata
    return Snapshot(network, cells, rasters)


def field_rasters(field: SignalField, pixels: Pixels, crs: CRS) -> dict[str, Raster]:
    layers: dict[str, tuple[NDArray[Any], str, str]] = {
        "path_loss_db": (field.path_loss_db(), "dB", "Path loss from the serving cell"),
        "rx_power_dbm": (field.rx_power_dbm(), "dBm", "Power received from the serving cell"),
        "sinr_db": (field.sinr_db(), "dB", "SINR"),
        "best_server": (field.service.slot, "index", "cell_index of the serving cell"),
        "spectral_efficiency": (field.service.efficiency, "bit/s/Hz", "Spectral efficiency"),
    }
    return {
        name: raster_of(values, pixels, crs, unit, what)
        for name, (values, unit, what) in layers.items()
    }


def users_raster(scene: Scene, demand: Demand) -> Raster:
    return raster_of(demand.users, scene.pixels, scene.crs, "users", "Active users in the pixel")


def with_figures(
    cells: gpd.GeoDataFrame, figures: CellFigures, *, first_slot: int = 0, suffix: str = ""
) -> gpd.GeoDataFrame:
    """Add each cell's users, load and traffic, and its value in best_server.tif."""
    slots = first_slot + np.arange(len(cells))
    columns = {name + suffix: values[slots] for name, values in vars(figures).items()}
    return cells.assign(cell_index=slots, **columns)
