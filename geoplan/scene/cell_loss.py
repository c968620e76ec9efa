"""One cell's loss over the area, and the pixels that no cell reaches."""

from dataclasses import replace

import numpy as np

from geoplan.model.arrays import Bools, Floats
from geoplan.model.demand import Demand
from geoplan.model.grid import Points
from geoplan.model.units import to_db
from geoplan.propagation.tabulated import NO_SIGNAL_DB
from geoplan.radio.field import SignalField
from geoplan.radio.links import Links
from geoplan.radio.metrics import CellFigures, NetworkFigures, measure
from geoplan.scene.scene import Scene

#: More than shadowing and a correction could take off the loss that stands for no signal.
_SLACK_DB = 60


def is_silent(loss_db: Floats) -> Bools:
    return ~(loss_db < NO_SIGNAL_DB - _SLACK_DB)


def cell_loss_db(links: Links, points: Points, cell: int, *, with_antenna: bool) -> Floats:
    """Return a cell's EIRP less its received power, or that without the antenna's pattern."""
    pairs = np.full(points.n_blocks, cell), np.arange(points.n_blocks)
    loss_db: Floats = links.cells.eirp_dbm[cell] - to_db(links.received_mw(points, *pairs))
    return loss_db if with_antenna else loss_db + to_db(links.antenna_gain(points, *pairs))


def unreached(scene: Scene, field: SignalField) -> Bools | None:
    """Return the points that no raster gives a signal, or None if the area has none."""
    if scene.settings.radio.model != "rasters" and scene.settings.radio.small_model != "rasters":
        return None
    silent = is_silent(field.links.cells.eirp_dbm[field.server()] - field.rx_power_dbm())
    return silent if silent[scene.pixels.pack(scene.pixels.inside)].any() else None


def without_unreached(
    scene: Scene, field: SignalField, demand: Demand, network: NetworkFigures, silent: Bools
) -> tuple[NetworkFigures, CellFigures]:
    """Count users with no signal as unserved, and not as a load on some cell."""
    heard = replace(demand, users=np.where(silent, np.float32(0), demand.users))
    scene.notes.warn(
        "The rasters give no signal in part of the area. Its users count as unserved, and its "
        "pixels are nodata."
    )
    if not heard.users.any():
        heard = demand
    area_m2 = scene.pixels.area_m2
    reached, cells = measure(field, heard, power_w=network.power_w, area_m2=area_m2)
    names = "capacity_mbps", "served_mbps", "overloaded_cells", "energy_efficiency_bit_per_j"
    return replace(network, **{name: getattr(reached, name) for name in names}), cells
